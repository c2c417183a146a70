package sipnet

import "net/netip"

// Tracer sees messages as they pass. Its methods must not block.
type Tracer interface {
	// Wants reports whether to record what is exchanged with a peer.
	Wants(peer netip.Addr) bool
	// Record must not change the message.
	Record(flow *Flow, sent bool, message []byte)
}

func (f *Flow) traced() bool {
	tracer := f.layer.options.Trace
	return tracer != nil && tracer.Wants(f.Remote.Addr())
}
