package metrics

import "testing"

func TestPage(t *testing.T) {
	var p Page
	p.Flag("up", "Up.", true, "name", "a\"\\\n\xff")
	p.AddCounters(map[string]uint64{"media_busy_microseconds": 1500000, "calls": 2, "new_things": 1 << 40})
	p.Flag("up", "Up.", false, "name", "b")
	const want = `# HELP focus_calls SIP calls that are up.
# TYPE focus_calls gauge
focus_calls 2
# HELP focus_media_busy_seconds_total Time spent in ticks.
# TYPE focus_media_busy_seconds_total counter
focus_media_busy_seconds_total 1.5
# HELP focus_new_things_total Focus's count of new things.
# TYPE focus_new_things_total counter
focus_new_things_total 1099511627776
# HELP up Up.
# TYPE up gauge
up{name="a\"\\\n�"} 1
up{name="b"} 0
`
	if got := string(p.Bytes()); got != want {
		t.Errorf("got\n%s", got)
	}
}
