package conf

import (
	"fmt"
	"slices"
	"strings"
)

// BuiltinRecorder names the recorder that every server has.
const BuiltinRecorder = "builtin"

// Values of RecordingPolicy.Mode: which streams a recorder gets.
const (
	ModeMixed    = "mixed"
	ModeSeparate = "separate"
	ModeBoth     = "both"
)

// Values of RecordingPolicy.Strategy: whether the recorders are tried in order or used at once.
const (
	StrategyFailover = "failover"
	StrategyParallel = "parallel"
)

// Values of RecordingPolicy.Indication: what phones that are not recording-aware hear.
const (
	IndicationAnnounce = "announce"
	IndicationTone     = "tone"
	IndicationNone     = "none"
)

// Values of RecordingPolicy.WhoMayRecord, for requests from inside a call.
const (
	RecordModerators = "moderators"
	RecordAnyone     = "anyone"
	RecordNobody     = "nobody"
)

// RecordingPolicy says when, where and how a room's meetings are recorded.
type RecordingPolicy struct {
	Auto             bool
	Required         bool // nobody is heard while no recorder is receiving; implies Auto
	Persistent       bool // the recording session stays up between meetings; implies Auto
	Recorders        []string
	Strategy         string
	Mode             string
	Indication       string
	HonorPreferences bool
	WhoMayRecord     string
	RetentionDays    int // how long recordings are kept after they end, or RetainDefault or RetainForever
}

// Automatic reports whether recording starts with the meeting.
func (p RecordingPolicy) Automatic() bool { return p.Auto || p.Required || p.Persistent }

// MayRecord reports whether a participant may start recording from inside a call.
func (r Room) MayRecord(p Participant) bool {
	switch r.Recording.WhoMayRecord {
	case RecordAnyone:
		return true
	case RecordModerators:
		return p.Moderator || r.ModeratorPIN == ""
	default:
		return false
	}
}

// MayPause reports whether a participant may pause or stop recording from inside a call.
func (r Room) MayPause(p Participant) bool {
	return !r.Recording.Required || p.Moderator
}

func (p RecordingPolicy) validate() error {
	if len(p.Recorders) == 0 {
		return invalid("recording.recorders", "must name at least one recorder")
	}
	for i, name := range p.Recorders {
		if slices.Contains(p.Recorders[:i], name) {
			return invalid("recording.recorders", fmt.Sprintf("names %q twice", name))
		}
	}
	for _, choice := range []struct {
		field, value string
		allowed      []string
	}{
		{"strategy", p.Strategy, []string{StrategyFailover, StrategyParallel}},
		{"mode", p.Mode, []string{ModeMixed, ModeSeparate, ModeBoth}},
		{"indication", p.Indication, []string{IndicationAnnounce, IndicationTone, IndicationNone}},
		{"who_may_record", p.WhoMayRecord, []string{RecordModerators, RecordAnyone, RecordNobody}},
	} {
		if !slices.Contains(choice.allowed, choice.value) {
			return invalid("recording."+choice.field,
				fmt.Sprintf("%q is not one of %s", choice.value, strings.Join(choice.allowed, ", ")))
		}
	}
	return checkRetention(p.RetentionDays)
}
