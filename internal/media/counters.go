package media

import "sync/atomic"

type counter int

const (
	rtpReceived counter = iota
	rtpSent
	rtpMalformed
	rtpUnknownPayload
	rtpUnwanted
	rtcpReceived
	rtcpSent
	rtcpMalformed
	wrongSource
	srtpRejected
	sendFailed
	portsExhausted
	ticks
	ticksLate
	ticksSkipped
	busyMicroseconds
	tapFramesDropped
	framesConcealed
	faults
	callsRefused
	targetsRefused
	counterCount
)

type counters [counterCount]atomic.Uint64

func (c *counters) add(which counter) { c[which].Add(1) }

// Counters gives the totals since the start, by name.
func (e *Engine) Counters() map[string]uint64 {
	names := [counterCount]string{
		rtpReceived: "rtp_received", rtpSent: "rtp_sent", rtpMalformed: "rtp_malformed",
		rtpUnknownPayload: "rtp_unknown_payload", rtpUnwanted: "rtp_unwanted",
		rtcpReceived: "rtcp_received", rtcpSent: "rtcp_sent", rtcpMalformed: "rtcp_malformed",
		wrongSource: "rtp_wrong_source", srtpRejected: "srtp_rejected", sendFailed: "rtp_send_failed",
		portsExhausted: "rtp_ports_exhausted", ticks: "media_ticks", ticksLate: "media_ticks_late",
		ticksSkipped: "media_ticks_skipped", busyMicroseconds: "media_busy_microseconds",
		tapFramesDropped: "recording_frames_dropped", faults: "media_faults", framesConcealed: "media_frames_concealed",
		callsRefused: "overload_refusals", targetsRefused: "rtp_targets_refused",
	}
	totals := make(map[string]uint64, counterCount)
	for which, name := range names {
		totals[name] = e.counters[which].Load()
	}
	return totals
}
