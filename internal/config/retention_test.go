package config

import "testing"

func TestRetentionIsWholeDaysOrForever(t *testing.T) {
	for text, want := range map[string]int{"90": 90, "090d": 90, "90 Days": 90, "1 day": 1, "Forever": 0, "36500": 36500} {
		if days, err := parseRetention(text); err != nil || days != want {
			t.Errorf("%q gives %d, %v", text, days, err)
		}
	}
	for _, text := range []string{"", "0", "-1", "7y", "6m", "12h", "1.5", "1,000", "36501", "99999999999999999999", "never"} {
		if days, err := parseRetention(text); err == nil {
			t.Errorf("%q gives %d", text, days)
		}
	}
}
