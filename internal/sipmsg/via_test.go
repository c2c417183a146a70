package sipmsg

import (
	"strings"
	"testing"
)

func FuzzOnLoopback(f *testing.F) {
	for vias, want := range map[string]bool{
		"SIP/2.0/UDP 127.0.0.1:5062;branch=1, SIP/2.0/TCP [::1]":      true,
		"SIP/2.0/UDP phone.example.com;Received=127.0.0.2":            true,
		"SIP/2.0/UDP 127.0.0.1, SIP/2.0/UDP 192.0.2.1":                false,
		"SIP/2.0/UDP 127.0.0.1;received=192.0.2.1;received=127.0.0.1": false,
		"SIP/2.0/UDP 127.0.0.1;received=127.0.0.1;received=192.0.2.1": false,
		"nonsense": false,
	} {
		if f.Add(vias); OnLoopback(vias) != want {
			f.Errorf("%s: want %v", vias, want)
		}
	}
	f.Fuzz(func(t *testing.T, vias string) {
		if !strings.ContainsAny(vias, `"<`) && OnLoopback(vias+", SIP/2.0/UDP 192.0.2.1") {
			t.Errorf("%q hides the hop after it", vias)
		}
	})
}
