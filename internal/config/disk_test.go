package config

import "testing"

func TestReserve(t *testing.T) {
	const disk = 100e9
	for text, want := range map[string]uint64{
		"auto": 1 << 30, "0": 0, "500MB": 500e6, " 1.5 GiB ": 3 << 29, "2g": 2 << 30, "5%": 5e9, "0.5 %": 500e6,
	} {
		if r, err := parseReserve(text); err != nil || r.Of(disk) != want {
			t.Errorf("%q gives %d (%v), want %d", text, r.Of(disk), err, want)
		}
	}
	for _, text := range []string{"", "500", "-1GB", "100%", "1,5GB", "GB", "1e3MB", "NaN", "9999999TB"} {
		if _, err := parseReserve(text); err == nil {
			t.Errorf("%q was taken", text)
		}
	}
	if got := (Reserve{}).Of(200e6); got != 10e6 {
		t.Errorf("a small disk keeps %d", got)
	}
}
