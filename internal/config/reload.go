package config

import (
	"fmt"
	"maps"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"time"
)

// Reloadable lists the keys that a running server can take up.
func Reloadable() []string {
	return []string{
		"allow-caller", "audit-retention", "authenticate-callers", "calls-per-source", "connections-per-source",
		"drain-timeout", "https-cert", "https-key", "log-level", "metrics-token", "proxy",
		"recording-client", "retention", "sip-trace", "sip-trace-peer", "tls-ca", "tls-cert", "tls-key", "tls-require-client", "trust", "unlimited",
	}
}

// Written is the settings as the flags, the variables and the file give them.
type Written struct{ values source }

// Config parses and checks the settings.
func (w Written) Config() (Config, error) {
	c := Default()
	for _, s := range c.settings() {
		if err := w.apply(s); err != nil {
			return Config{}, err
		}
	}
	return c, w.Locate(c.validate())
}

func (w Written) apply(s setting) error {
	for _, value := range w.values[s.key] {
		if err := s.set(strings.TrimSpace(value.text)); err != nil {
			return fmt.Errorf("%s: %w", value.origin, err)
		}
	}
	return nil
}

// Origins tells where each setting that was given comes from, by key.
func (w Written) Origins() map[string]string {
	origins := map[string]string{}
	for key, values := range w.values {
		if len(values) > 0 && key != fileSetting().key {
			origins[key] = strings.TrimSuffix(values[0].origin, ": "+key)
		}
	}
	return origins
}

// Locate adds, to an error that speaks of flags, the file's lines or the variables that set them.
func (w Written) Locate(err error) error {
	if err == nil {
		return nil
	}
	origins := w.Origins()
	var places []string
	for _, flag := range regexp.MustCompile(`--[a-z][a-z0-9-]*`).FindAllString(err.Error(), -1) {
		if origin := origins[flag[2:]]; origin != "" && origin != flag {
			places = append(places, flag[2:]+" is set by "+origin)
			delete(origins, flag[2:])
		}
	}
	if len(places) == 0 {
		return err
	}
	return fmt.Errorf("%w (%s)", err, strings.Join(places, "; "))
}

// Update gives what is in force once a running server has taken up next, which must be valid. It
// names the keys that changed, and those whose change must wait for a restart.
func (w Written) Update(next Written) (merged Written, changed, waiting []string) {
	merged = Written{source{}}
	maps.Copy(merged.values, w.values)
	// A listener cannot change between HTTP and HTTPS.
	switched := (w.alone("https-cert").HTTPSCert == "") != (next.alone("https-cert").HTTPSCert == "")
	for _, s := range new(Config).settings() {
		switch {
		case reflect.DeepEqual(w.alone(s.key), next.alone(s.key)):
		case !slices.Contains(Reloadable(), s.key), switched && strings.HasPrefix(s.key, "https-"):
			waiting = append(waiting, s.key)
			continue
		default:
			changed = append(changed, s.key)
		}
		merged.values[s.key] = next.values[s.key] // even an equal value may be on another line now
	}
	return merged, changed, waiting
}

// alone is the defaults with one key applied, so that two spellings of a value compare equal.
func (w Written) alone(key string) Config {
	c := Default()
	for _, s := range c.settings() {
		if s.key == key {
			_ = w.apply(s) // Config has reported that
		}
	}
	return c
}

// Misspelt gives a warning for each variable that is nearly one of the settings. Others that begin
// with FOCUS_ pass, since Kubernetes makes some for a service of that name.
func Misspelt(environment []string) (warnings []string) {
	settings := append(new(Config).settings(), fileSetting())
	for _, entry := range environment {
		name, _, _ := strings.Cut(entry, "=")
		if !strings.HasPrefix(strings.ToUpper(name), "FOCUS_") || slices.ContainsFunc(settings, func(s setting) bool { return s.variable() == name }) {
			continue
		}
		distance := func(s setting) int { return editDistance(strings.ToUpper(name), s.variable()) }
		nearest := slices.MinFunc(settings, func(a, b setting) int { return distance(a) - distance(b) })
		if distance(nearest) <= min(2, len(nearest.key)/3+1) {
			warnings = append(warnings, fmt.Sprintf("%s is not a setting; did you mean %s?", name, nearest.variable()))
		}
	}
	return warnings
}

func parseOptionalDuration(text string) (time.Duration, error) {
	if strings.EqualFold(text, "off") || text == "0" {
		return 0, nil
	}
	return parseDuration(text)
}
