package relay

import (
	"context"
	"errors"
	"log/slog"
	"net/url"
	"sync"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/focus/focus/internal/caller"
	"github.com/focus/focus/internal/cluster"
	"github.com/focus/focus/internal/dialog"
	"github.com/focus/focus/internal/recording"
	"github.com/focus/focus/internal/roster"
	"github.com/focus/focus/internal/sipauth"
	"github.com/focus/focus/internal/stage"
	"github.com/focus/focus/internal/trunk"
)

// ownerWait is how long a request waits for an owner that does not answer. By then a dead one has
// lost its rooms.
const ownerWait = 12 * time.Second

// mayRecord is the note on a recorder's INVITE that has passed the gate.
const mayRecord = "may record"

// Options configures a Router.
type Options struct {
	Cluster        *cluster.Cluster
	Agent          *dialog.Agent
	Gate           *sipauth.Gate
	Switchboard    *trunk.Switchboard
	House          *stage.House
	Roster         *roster.Service
	Recording      *recording.Client
	Lobby, Factory string
	Log            *slog.Logger
}

// Router sends first requests to their rooms' nodes. Its methods report whether they have dealt with
// a request; one that is for this node is left alone. A nil Router leaves all alone.
//
// A sender is screened by the node that it reached, before it can cause a lease, and the verdict
// goes with the request.
type Router struct {
	opts    Options
	ctx     context.Context // ends with Close
	stop    context.CancelFunc
	running sync.WaitGroup

	mu       sync.Mutex
	waiters  map[*waiter]struct{}
	standing map[string]*standing // the rooms with persistent sessions
}

// NewRouter returns a router that does nothing by itself until Start.
func NewRouter(opts Options) *Router {
	r := &Router{opts: opts, waiters: map[*waiter]struct{}{}, standing: map[string]*standing{}}
	r.ctx, r.stop = context.WithCancel(context.Background())
	return r
}

// Close lets go of every room that the router holds.
func (r *Router) Close() {
	r.mu.Lock()
	r.stop()
	r.mu.Unlock()
	r.running.Wait()
}

// finder is Cluster.Claim or Cluster.Owner.
type finder func(ctx context.Context, room string) (owner cluster.Node, local bool, err error)

// Call routes a caller's INVITE.
func (r *Router) Call(in *dialog.Incoming) bool {
	if r == nil || in.Replaces != nil { // which has come to the call that it replaces
		return false
	}
	origin, ok := r.screen(in)
	if !ok {
		return true
	}
	number := r.opts.Switchboard.Number(in, origin)
	if roomless := number == r.opts.Lobby || number == r.opts.Factory; roomless && r.opts.Cluster.Self().TakesMeetings() {
		return false
	}
	return r.route(in, number, r.opts.Cluster.Claim)
}

// Subscription routes a SUBSCRIBE. Only a watcher may wait for a meeting, and so take its room.
func (r *Router) Subscription(in *dialog.Incoming) bool {
	if r == nil {
		return false
	}
	origin, ok := r.screen(in)
	if !ok {
		return true
	}
	number := r.opts.Switchboard.Number(in, origin)
	if !origin.Watcher && !r.opts.Gate.Trusts(in.Source) {
		return r.route(in, number, r.opts.Cluster.Owner)
	}
	return r.route(in, number, r.opts.Cluster.Claim) || !r.keep(in, number, func() { r.opts.Roster.Displace(number) })
}

// Recorder routes the INVITE of a recorder that asks for a room.
func (r *Router) Recorder(in *dialog.Incoming) bool {
	if r == nil {
		return false
	}
	if string(in.Note) != mayRecord {
		if refusal, ok := r.opts.Gate.MayRecord(in); !ok {
			in.Reject(refusal)
			return true
		}
		in.Note = []byte(mayRecord)
	}
	number, d := r.opts.Switchboard.Number(in, trunk.Origin{}), in.Dialog()
	return r.route(in, number, r.opts.Cluster.Claim) || !r.keep(in, number, func() { d.Hangup("the room has moved to another node") })
}

// Referral routes a REFER outside a dialog whose sender has no call on this node.
func (r *Router) Referral(in *dialog.Incoming) bool {
	number, err := url.PathUnescape(in.Request.Recipient.User)
	return r != nil && err == nil && r.route(in, number, r.opts.Cluster.Owner)
}

func (r *Router) screen(in *dialog.Incoming) (trunk.Origin, bool) {
	origin, refusal, ok := r.opts.Switchboard.Screen(in)
	if !ok {
		r.refuse(in, refusal)
		return origin, false
	}
	origin.Attach(in)
	return origin, true
}

func (r *Router) route(in *dialog.Incoming, number string, find finder) bool {
	switch {
	case caller.AdHoc(number): // it exists only where it runs
		find = r.opts.Cluster.Owner
	case !r.opts.Switchboard.Exists(number):
		return false
	}
	ctx, cancel := context.WithTimeout(r.ctx, ownerWait)
	defer cancel()
	for !in.Cancelled() {
		owner, local, err := find(ctx, number)
		if local || errors.Is(err, cluster.ErrNoOwner) {
			return false
		}
		if err != nil {
			return r.unavailable(in, err.Error())
		}
		switch err = in.PassTo(Name(owner.ID)); {
		case err == nil:
			return true
		case errors.Is(err, dialog.ErrTooFar):
			return r.unavailable(in, err.Error())
		}
		select {
		case <-ctx.Done():
			return r.unavailable(in, "the node that has the room does not answer")
		case <-time.After(retryRest):
		}
	}
	return true
}

// unavailable has no Retry-After, with which a proxy would shun this node for every room.
func (r *Router) unavailable(in *dialog.Incoming, why string) bool {
	r.refuse(in, dialog.Reply{Status: sip.StatusServiceUnavailable, Warning: why})
	return true
}

func (r *Router) refuse(in *dialog.Incoming, reply dialog.Reply) {
	if in.Request.IsInvite() && reply.Status != sip.StatusUnauthorized { // every call with an account starts so
		r.opts.Log.Info("call refused", "to", in.Request.Recipient.User, "source", in.Source, "status", reply.Status, "reason", reply.Warning)
	}
	in.Reject(reply)
}
