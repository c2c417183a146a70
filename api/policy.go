package api

import (
	"slices"
	"strings"

	"github.com/focus/focus/internal/events"
	"github.com/focus/focus/internal/store"
)

// audience is a set of roles.
type audience uint8

const (
	administrators audience = 1 << iota
	operators
	auditors
	strangers // those without credentials

	hosts    = administrators | operators
	readers  = administrators | auditors
	signedIn = administrators | operators | auditors
	anyone   = signedIn | strangers
)

func audienceOf(role string) audience {
	switch role {
	case store.RoleAdministrator:
		return administrators
	case store.RoleOperator:
		return operators
	case store.RoleAuditor:
		return auditors
	}
	return 0
}

// scope says what a route means for someone who is limited to certain rooms.
type scope uint8

const (
	wholeServer scope = iota // they are refused
	noRoom                   // it shows nothing of any room
	filtered                 // its handler applies visibleRooms
	inRoom                   // {number} must be one of theirs
	inRecording              // so must the room of the recording {id}
	inMeeting                // so must the room of the meeting {id}
)

// rule says who may use a route, and under which action the audit log notes it.
type rule struct {
	who    audience
	where  scope
	action string
}

const (
	unaudited = ""
	// played becomes downloaded unless the request looks like a player's.
	played     = "recording.played"
	downloaded = "recording.downloaded"
)

// policy has a rule for every route. One that is missing here is for administrators of the whole
// server alone, and fails a test.
func policy() map[string]rule {
	const participant = " /rooms/{number}/participants/{id}"
	return map[string]rule{
		"GET /session":          {anyone, noRoom, unaudited},
		"POST /session":         {anyone, noRoom, "session.signed_in"},
		"DELETE /session":       {anyone, noRoom, "session.signed_out"},
		"POST /session/setup":   {anyone, noRoom, "session.set_up"},
		"PUT /session/password": {signedIn, noRoom, "session.password_changed"},

		// Guests are callers: the attendance has them, and the audit log does not.
		"GET /join/{number}":             {anyone, noRoom, unaudited},
		"POST /join/{number}":            {anyone, noRoom, unaudited},
		"POST /join/{number}/connection": {anyone, noRoom, unaudited},
		"GET /join/{number}/events":      {anyone, noRoom, unaudited},
		"PATCH /join/{number}/seat":      {anyone, noRoom, unaudited},
		"DELETE /join/{number}/seat":     {anyone, noRoom, unaudited},

		"GET /server": {signedIn, noRoom, unaudited},
		"GET /status": {hosts, wholeServer, unaudited},
		"GET /nodes":  {hosts, wholeServer, unaudited},
		"GET /events": {signedIn, filtered, unaudited},
		"GET /audit":  {readers, filtered, unaudited},

		"DELETE /nodes/{id}": {administrators, wholeServer, "server.node_declared_lost"},

		"GET /metrics":        {hosts, wholeServer, unaudited},
		"GET /drain":          {hosts, wholeServer, unaudited},
		"POST /drain":         {administrators, wholeServer, "server.drained"},
		"DELETE /drain":       {administrators, wholeServer, "server.drain_cancelled"},
		"POST /reload":        {administrators, wholeServer, "server.reloaded"},
		"GET /trace":          {administrators, wholeServer, unaudited},
		"PUT /trace":          {administrators, wholeServer, "server.trace_started"},
		"DELETE /trace":       {administrators, wholeServer, "server.trace_stopped"},
		"GET /trace/messages": {administrators, wholeServer, unaudited},

		"GET /webhooks":                   {administrators, wholeServer, unaudited},
		"POST /webhooks":                  {administrators, wholeServer, "webhook.created"},
		"GET /webhooks/{name}":            {administrators, wholeServer, unaudited},
		"PATCH /webhooks/{name}":          {administrators, wholeServer, "webhook.changed"},
		"DELETE /webhooks/{name}":         {administrators, wholeServer, "webhook.deleted"},
		"POST /webhooks/{name}/test":      {administrators, wholeServer, "webhook.tested"},
		"POST /webhooks/{name}/retry":     {administrators, wholeServer, "webhook.retried"},
		"GET /webhooks/{name}/deliveries": {administrators, wholeServer, unaudited},

		"GET /users":               {administrators, wholeServer, unaudited},
		"POST /users":              {administrators, wholeServer, "user.created"},
		"GET /users/{username}":    {administrators, wholeServer, unaudited},
		"PATCH /users/{username}":  {administrators, wholeServer, "user.changed"},
		"DELETE /users/{username}": {administrators, wholeServer, "user.deleted"},
		"GET /tokens":              {administrators, wholeServer, unaudited},
		"POST /tokens":             {administrators, wholeServer, "token.created"},
		"GET /tokens/{id}":         {administrators, wholeServer, unaudited},
		"DELETE /tokens/{id}":      {administrators, wholeServer, "token.revoked"},

		"GET /trunks":                 {administrators, wholeServer, unaudited},
		"POST /trunks":                {administrators, wholeServer, "trunk.created"},
		"GET /trunks/{name}":          {administrators, wholeServer, unaudited},
		"PATCH /trunks/{name}":        {administrators, wholeServer, "trunk.changed"},
		"DELETE /trunks/{name}":       {administrators, wholeServer, "trunk.deleted"},
		"GET /accounts":               {administrators, wholeServer, unaudited},
		"POST /accounts":              {administrators, wholeServer, "account.created"},
		"GET /accounts/{username}":    {administrators, wholeServer, unaudited},
		"PATCH /accounts/{username}":  {administrators, wholeServer, "account.changed"},
		"DELETE /accounts/{username}": {administrators, wholeServer, "account.deleted"},

		"GET /recorders":              {hosts, noRoom, unaudited},
		"POST /recorders":             {administrators, wholeServer, "recorder.created"},
		"GET /recorders/{name}":       {hosts, noRoom, unaudited},
		"PATCH /recorders/{name}":     {administrators, wholeServer, "recorder.changed"},
		"DELETE /recorders/{name}":    {administrators, wholeServer, "recorder.deleted"},
		"POST /recorders/{name}/test": {administrators, wholeServer, "recorder.tested"},

		"GET /rooms":             {hosts, filtered, unaudited},
		"POST /rooms":            {administrators, filtered, "room.created"},
		"GET /rooms/{number}":    {hosts, inRoom, unaudited},
		"PATCH /rooms/{number}":  {administrators, inRoom, "room.changed"},
		"DELETE /rooms/{number}": {administrators, inRoom, "room.deleted"},

		"GET /rooms/{number}/dial-in": {hosts, inRoom, unaudited},

		"GET /rooms/{number}/meeting":    {hosts, inRoom, unaudited},
		"PATCH /rooms/{number}/meeting":  {hosts, inRoom, "meeting.changed"},
		"DELETE /rooms/{number}/meeting": {hosts, inRoom, "meeting.ended"},
		"POST /rooms/{number}/end":       {hosts, inRoom, "meeting.ended"},
		"POST /rooms/{number}/lock":      {hosts, inRoom, "meeting.locked"},
		"POST /rooms/{number}/unlock":    {hosts, inRoom, "meeting.unlocked"},
		"POST /rooms/{number}/mute":      {hosts, inRoom, "meeting.muted"},
		"POST /rooms/{number}/unmute":    {hosts, inRoom, "meeting.unmuted"},
		"POST /rooms/{number}/play":      {hosts, inRoom, "meeting.file_played"},

		"GET /rooms/{number}/participants":  {hosts, inRoom, unaudited},
		"POST /rooms/{number}/participants": {hosts, inRoom, "participant.dialled"},
		"GET" + participant:                 {hosts, inRoom, unaudited},
		"PATCH" + participant:               {hosts, inRoom, "participant.changed"},
		"DELETE" + participant:              {hosts, inRoom, "participant.kicked"},
		"POST" + participant + "/kick":      {hosts, inRoom, "participant.kicked"},
		"POST" + participant + "/admit":     {hosts, inRoom, "participant.admitted"},
		"POST" + participant + "/move":      {hosts, inRoom, "participant.moved"},
		"POST" + participant + "/mute":      {hosts, inRoom, "participant.muted"},
		"POST" + participant + "/unmute":    {hosts, inRoom, "participant.unmuted"},
		"POST" + participant + "/deafen":    {hosts, inRoom, "participant.deafened"},
		"POST" + participant + "/undeafen":  {hosts, inRoom, "participant.undeafened"},

		"POST /rooms/{number}/recordings": {hosts, inRoom, "recording.started"},
		"POST /recordings":                {administrators, wholeServer, "recording.invited"},
		"POST /recordings/{id}/pause":     {hosts, inRecording, "recording.paused"},
		"POST /recordings/{id}/resume":    {hosts, inRecording, "recording.resumed"},
		"POST /recordings/{id}/stop":      {hosts, inRecording, "recording.stopped"},
		"DELETE /recordings/{id}":         {administrators, inRecording, "recording.deleted"},

		"GET /recordings/{id}/retention": {readers, inRecording, unaudited},
		"PUT /recordings/{id}/hold":      {readers, inRecording, "recording.held"},
		"DELETE /recordings/{id}/hold":   {administrators, inRecording, "recording.released"},
		"DELETE /meetings/{id}":          {administrators, inMeeting, "meeting.deleted"},

		"GET /meetings":                {signedIn, filtered, unaudited},
		"GET /meetings/{id}":           {signedIn, inMeeting, unaudited},
		"GET /recordings":              {signedIn, filtered, unaudited},
		"GET /recordings/{id}":         {signedIn, inRecording, unaudited},
		"GET /recordings/{id}/related": {signedIn, inRecording, unaudited},

		"GET /recordings/{id}/audio":          {readers, inRecording, played},
		"GET /recordings/{id}/video":          {readers, inRecording, played},
		"GET /recordings/{id}/tracks/{label}": {readers, inRecording, played},
		"GET /recordings/{id}/metadata":       {readers, inRecording, downloaded},
		"GET /recordings/{id}/vcon":           {readers, inRecording, downloaded},
		"GET /recordings/{id}/attendance":     {readers, inRecording, downloaded},
		"GET /meetings/{id}/attendance":       {readers, inMeeting, "meeting.downloaded"},
		"GET /recordings/{id}/waveform":       {readers, inRecording, unaudited},
		"GET /recordings/{id}/speakers":       {readers, inRecording, unaudited},

		"POST /recordings/{id}/verify": {readers, inRecording, "recording.verified"},
		"GET /recordings/{id}/bundle":  {readers, inRecording, downloaded},
		"GET /public-key":              {signedIn, noRoom, "server.public_key_downloaded"},
	}
}

// maySee gives each role the events of what its routes would show. Kinds that are not named here
// go to administrators of the whole server alone.
func maySee(rights store.Rights, e *events.Event) bool {
	if e.Kind == events.Reset || rights.AdministersAll() {
		return true
	}
	role := audienceOf(rights.Role)
	switch subject, _, _ := strings.Cut(e.Kind, "."); {
	case subject == "recorder":
		return role&hosts != 0
	case subject == "recording", e.Kind == "meeting.started", e.Kind == "meeting.ended":
		return role&signedIn != 0 && rights.Covers(e.Room)
	case slices.Contains([]string{"room", "meeting", "participant"}, subject):
		return role&hosts != 0 && rights.Covers(e.Room)
	}
	return false
}

// String names the roles for the description and for refusals.
func (r rule) String() string {
	var names []string
	for _, role := range []string{store.RoleAdministrator, store.RoleOperator, store.RoleAuditor} {
		if r.who&audienceOf(role) != 0 {
			names = append(names, role+"s")
		}
	}
	text := strings.Join(names, " and ")
	if len(names) > 2 {
		text = "all roles"
	}
	if r.where == wholeServer {
		text += " who are not limited to certain rooms"
	}
	return text
}
