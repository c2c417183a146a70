package server

import (
	"context"
	"maps"

	"github.com/focus/focus/api"
	"github.com/focus/focus/internal/metrics"
	"github.com/focus/focus/internal/siptrace"
	"github.com/focus/focus/internal/webhook"
)

// lossyShare of its packets lost is where a caller becomes hard to follow.
const lossyShare = 0.05

// openOperations comes before SIP, so that the trace and the webhooks see the last calls end.
func (s *Server) openOperations(context.Context) error {
	s.live.sips.Store(s.tls)
	s.tracer = siptrace.New(s.Log)
	s.tracer.Set(siptrace.Filter{On: s.Config.SIPTrace, Peers: s.Config.SIPTracePeers})
	s.onStop(s.tracer.Close)
	s.webhooks = webhook.New(webhook.Options{Store: s.store, UserAgent: "Focus/" + s.Version, Leader: s.cluster.Leader, Log: s.Log})
	s.onStop(s.webhooks.Close)
	return nil
}

func (s *Server) operations() *api.Operations {
	return &api.Operations{
		Drain: s.drain, Tracer: s.tracer, Webhooks: s.webhooks, Reload: s.Reload, Measure: s.measure,
		MetricsToken: func() string { return s.current().MetricsToken },
	}
}

func (s *Server) addOperationsCounters(all map[string]uint64) {
	maps.Copy(all, s.tracer.Counters())
	maps.Copy(all, s.webhooks.Counters())
	if s.LogDropped != nil {
		all["log_lines_dropped"] = s.LogDropped()
	}
}

func (s *Server) measure(page *metrics.Page) {
	load := s.workload()
	page.Add("focus_meetings", "Meetings that are running.", float64(load.Meetings))
	page.Add("focus_recordings", "Recordings that are being received.", float64(load.Recordings))
	page.Flag("focus_draining", "Whether new meetings are refused.", s.Draining())
	page.Flag("focus_reload_failed", "Whether the last reload was refused.", s.live.failed.Load())
	page.Add("focus_settings_awaiting_restart", "Changed settings that the last reload could not take up.", float64(s.live.waiting.Load()))
	for use, certificate := range s.certificates() {
		page.Add("focus_certificate_expiry_timestamp_seconds", "When a certificate expires.", float64(certificate.NotAfter.Unix()), "use", use)
	}
	if s.house != nil {
		s.measureLoss(page)
	}
}

func (s *Server) measureLoss(page *metrics.Page) {
	var people, lossy, sum float64
	for _, room := range s.house.Rooms() {
		m, _ := s.house.Inspect(room) // one that has just ended has nobody
		for _, p := range m.Participants {
			if people, sum = people+1, sum+p.Loss; p.Loss >= lossyShare {
				lossy++
			}
		}
	}
	page.Add("focus_participants", "Phones and browsers in meetings, those waiting too.", people)
	page.Add("focus_participants_lossy", "Those of whose audio packets 5% or more were lost.", lossy)
	page.Add("focus_packet_loss_ratio", "The share of audio packets lost since each call began, as a mean over participants.", sum/max(people, 1))
}
