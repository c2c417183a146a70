package api

import (
	"cmp"

	"github.com/danielgtaylor/huma/v2"

	"github.com/focus/focus/conf"
)

type room struct {
	Number           string          `json:"number"`
	Name             string          `json:"name"`
	HasPIN           bool            `json:"has_pin"`
	HasModeratorPIN  bool            `json:"has_moderator_pin"`
	Quiet            bool            `json:"quiet"`
	WaitForModerator bool            `json:"wait_for_moderator"`
	EndWithModerator bool            `json:"end_with_moderator"`
	JoinMuted        bool            `json:"join_muted"`
	MaxParticipants  int             `json:"max_participants"`
	GuestLink        bool            `json:"guest_link"`
	AudioOnly        bool            `json:"audio_only"`
	Layout           string          `json:"layout" enum:"grid,speaker,presentation"`
	Recording        recordingPolicy `json:"recording"`
}

type recordingPolicy struct {
	Auto             bool     `json:"auto"`
	Required         bool     `json:"required"`
	Persistent       bool     `json:"persistent"`
	Recorders        []string `json:"recorders" nullable:"false"`
	Strategy         string   `json:"strategy" enum:"failover,parallel"`
	Mode             string   `json:"mode" enum:"mixed,separate,both"`
	Indication       string   `json:"indication" enum:"announce,tone,none"`
	HonorPreferences bool     `json:"honor_preferences"`
	WhoMayRecord     string   `json:"who_may_record" enum:"moderators,anyone,nobody"`
	RetentionDays    int      `json:"retention_days"`
}

func showRoom(r conf.Room) room {
	return room{
		Number: r.Number, Name: r.Name, HasPIN: r.PIN != "", HasModeratorPIN: r.ModeratorPIN != "",
		Quiet: r.Quiet, WaitForModerator: r.WaitForModerator, EndWithModerator: r.EndWithModerator, JoinMuted: r.JoinMuted,
		MaxParticipants: r.MaxParticipants, AudioOnly: r.AudioOnly, Layout: cmp.Or(r.Layout, conf.LayoutGrid),
		GuestLink: !r.NoGuestLink, Recording: recordingPolicy(r.Recording),
	}
}

type newRoom roomSettings

func (newRoom) TransformSchema(_ huma.Registry, s *huma.Schema) *huma.Schema {
	return requiring(s, "number")
}

type roomSettings struct {
	Number       field[string] `json:"number,omitempty" doc:"The user part of the room's SIP address; it cannot be changed"`
	Name         field[string] `json:"name,omitempty"`
	PIN          field[string] `json:"pin,omitempty" writeOnly:"true" doc:"Up to 16 digits"`
	ModeratorPIN field[string] `json:"moderator_pin,omitempty" writeOnly:"true" doc:"Up to 16 digits"`
	Quiet        field[bool]   `json:"quiet,omitempty" doc:"No join and leave sounds, and nothing played to a caller who is alone"`

	WaitForModerator field[bool] `json:"wait_for_moderator,omitempty" doc:"Others wait until a moderator is in, or until they are admitted"`
	EndWithModerator field[bool] `json:"end_with_moderator,omitempty" doc:"The meeting ends when its last moderator leaves"`
	JoinMuted        field[bool] `json:"join_muted,omitempty" doc:"Everyone but moderators joins muted"`
	MaxParticipants  field[int]  `json:"max_participants,omitempty" minimum:"0" doc:"0 is no limit; moderators are let in regardless"`
	GuestLink        field[bool] `json:"guest_link,omitempty" doc:"Browsers may join at /join/{number}; the default is true"`

	AudioOnly field[bool]   `json:"audio_only,omitempty" doc:"Decline callers' video"`
	Layout    field[string] `json:"layout,omitempty" enum:"grid,speaker,presentation" doc:"The picture that a meeting starts with"`

	Recording field[policySettings] `json:"recording,omitempty"`

	// These are taken and ignored, so that a room that was read can be sent back.
	HasPIN          bool `json:"has_pin,omitempty" readOnly:"true"`
	HasModeratorPIN bool `json:"has_moderator_pin,omitempty" readOnly:"true"`
}

type policySettings struct {
	Auto             field[bool]     `json:"auto,omitempty" doc:"Record every meeting from its start"`
	Required         field[bool]     `json:"required,omitempty" doc:"Nobody is heard while no recorder is receiving; implies auto"`
	Persistent       field[bool]     `json:"persistent,omitempty" doc:"The recording session stays up between meetings; implies auto"`
	Recorders        field[[]string] `json:"recorders,omitempty" doc:"Names of recorders; the default is builtin"`
	Strategy         field[string]   `json:"strategy,omitempty" enum:"failover,parallel" doc:"Try the recorders in order, or use all at once"`
	Mode             field[string]   `json:"mode,omitempty" enum:"mixed,separate,both" doc:"The mix, a stream per participant, or both"`
	Indication       field[string]   `json:"indication,omitempty" enum:"announce,tone,none" doc:"What phones that are not recording-aware hear"`
	HonorPreferences field[bool]     `json:"honor_preferences,omitempty" doc:"Act on a caller's a=recordpref"`
	WhoMayRecord     field[string]   `json:"who_may_record,omitempty" enum:"moderators,anyone,nobody" doc:"For requests from inside a call"`
	RetentionDays    field[int]      `json:"retention_days,omitempty" doc:"Days from a recording's end until it is deleted; 0 is the server's period, and -1 forever"`
}

func (in roomSettings) apply(r *conf.Room) {
	standard := conf.DefaultRoom(r.Number)
	in.Number.apply(&r.Number, standard.Number)
	in.Name.apply(&r.Name, standard.Name)
	in.PIN.apply(&r.PIN, standard.PIN)
	in.ModeratorPIN.apply(&r.ModeratorPIN, standard.ModeratorPIN)
	in.Quiet.apply(&r.Quiet, standard.Quiet)
	in.WaitForModerator.apply(&r.WaitForModerator, standard.WaitForModerator)
	in.EndWithModerator.apply(&r.EndWithModerator, standard.EndWithModerator)
	in.JoinMuted.apply(&r.JoinMuted, standard.JoinMuted)
	in.MaxParticipants.apply(&r.MaxParticipants, standard.MaxParticipants)
	guestLink := !r.NoGuestLink
	in.GuestLink.apply(&guestLink, !standard.NoGuestLink)
	r.NoGuestLink = !guestLink
	in.AudioOnly.apply(&r.AudioOnly, standard.AudioOnly)
	in.Layout.apply(&r.Layout, standard.Layout)
	if in.Recording.value != nil {
		in.Recording.value.apply(&r.Recording, standard.Recording)
	} else if in.Recording.present {
		// A shorter period erases recordings, so only a request that names it changes it.
		standard.Recording.RetentionDays = r.Recording.RetentionDays
		r.Recording = standard.Recording
	}
}

func (in policySettings) apply(p *conf.RecordingPolicy, standard conf.RecordingPolicy) {
	in.Auto.apply(&p.Auto, standard.Auto)
	in.Required.apply(&p.Required, standard.Required)
	in.Persistent.apply(&p.Persistent, standard.Persistent)
	in.Recorders.apply(&p.Recorders, standard.Recorders)
	in.Strategy.apply(&p.Strategy, standard.Strategy)
	in.Mode.apply(&p.Mode, standard.Mode)
	in.Indication.apply(&p.Indication, standard.Indication)
	in.HonorPreferences.apply(&p.HonorPreferences, standard.HonorPreferences)
	in.WhoMayRecord.apply(&p.WhoMayRecord, standard.WhoMayRecord)
	in.RetentionDays.apply(&p.RetentionDays, standard.RetentionDays)
}
