package api

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"net/netip"
	"strings"
	"time"

	"github.com/focus/focus/conf"
	"github.com/focus/focus/internal/siptrace"
)

func (s *service) addTrace() {
	add(s.routes, operation("GET /trace", "get-trace", "Read what this server traces of SIP", http.StatusOK), s.getTrace)
	add(s.routes, operation("PUT /trace", "start-trace", "Start a new trace of SIP messages, with secrets removed", http.StatusOK), s.startTrace)
	add(s.routes, operation("DELETE /trace", "stop-trace", "Stop tracing", http.StatusOK), s.stopTrace)
	add(s.routes, operation("GET /trace/messages", "list-traced", "Read the latest traced messages, the oldest first", http.StatusOK), s.listTraced)
}

type trace struct {
	Enabled bool      `json:"enabled"`
	Peers   []string  `json:"peers" nullable:"false" doc:"Empty for all"`
	Until   time.Time `json:"until,omitzero"`
}

func (s *service) getTrace(context.Context, *nothing) (*reply[trace], error) {
	f := s.Operations.Tracer.Filter()
	return &reply[trace]{trace{f.On, each(f.Peers, netip.Prefix.String), utc(f.Until)}}, nil
}

type traceSettings struct {
	Peers    []string `json:"peers,omitempty" maxItems:"100" doc:"Addresses or networks; without any, all are traced"`
	Duration int      `json:"duration,omitempty" minimum:"1" maximum:"604800" doc:"Seconds until it stops by itself; the default is an hour"`
}

func (s *service) startTrace(ctx context.Context, in *struct{ Body *traceSettings }) (*reply[trace], error) {
	wish := cmp.Or(in.Body, &traceSettings{})
	f := siptrace.Filter{On: true, Until: time.Now().Add(time.Duration(cmp.Or(wish.Duration, 3600)) * time.Second)}
	for _, text := range wish.Peers {
		network, err := netip.ParsePrefix(strings.TrimSpace(text))
		if host, notHost := netip.ParseAddr(strings.TrimSpace(text)); notHost == nil {
			network = netip.PrefixFrom(host.Unmap(), host.Unmap().BitLen())
		} else if err != nil {
			return nil, fmt.Errorf("%w peers: %.60q is not an IP address or a network such as 192.0.2.0/24", conf.ErrInvalid, text)
		}
		if network.Addr().Is4In6() && network.Bits() >= 96 { // peers are compared in their IPv4 form
			network = netip.PrefixFrom(network.Addr().Unmap(), network.Bits()-96)
		}
		f.Peers = append(f.Peers, network.Masked())
	}
	s.Operations.Tracer.Clear()
	s.Operations.Tracer.Set(f)
	return s.getTrace(ctx, nil)
}

func (s *service) stopTrace(ctx context.Context, _ *nothing) (*reply[trace], error) {
	s.Operations.Tracer.Set(siptrace.Filter{})
	return s.getTrace(ctx, nil)
}

type tracedMessage struct {
	Time      time.Time `json:"time"`
	Direction string    `json:"direction" enum:"sent,received"`
	Transport string    `json:"transport"`
	Peer      string    `json:"peer"`
	Message   string    `json:"message"`
}

func (s *service) listTraced(context.Context, *nothing) (*reply[list[tracedMessage]], error) {
	return &reply[list[tracedMessage]]{list[tracedMessage]{Items: each(s.Operations.Tracer.Messages(), func(m siptrace.Message) tracedMessage {
		return tracedMessage{utc(m.Time), m.Direction(), m.Transport, m.Peer.String(), m.Text}
	})}}, nil
}
