package cluster

import "testing"

func TestAddress(t *testing.T) {
	for _, c := range []struct{ configured, sip, database, want string }{
		{"", "127.0.0.1:5060", "postgres://u:p@127.0.0.1:5432/focus", "127.0.0.1:0"},
		{"", "127.0.0.7:5060", "postgres:///focus?host=/run/postgresql", "127.0.0.7:0"},
		{"", "[::1]:5060", "postgres://127.0.0.1:1,127.0.0.2:2/focus", "[::1]:0"},
		{"0.0.0.0:7946", "127.0.0.7:5060", "postgres://127.0.0.1/focus", "127.0.0.7:7946"},
		{"127.0.0.9:7946", "127.0.0.7:5060", "postgres://127.0.0.1/focus", "127.0.0.9:7946"},
	} {
		if got, err := Address(t.Context(), c.configured, c.sip, c.database); got != c.want {
			t.Errorf("%+v gave %q, %v", c, got, err)
		}
	}
}
