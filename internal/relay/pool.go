package relay

import (
	"context"
	"errors"
	"strings"
	"sync/atomic"

	"github.com/focus/focus/internal/cluster"
	"github.com/focus/focus/internal/dialog"
	"github.com/focus/focus/internal/recording"
	"github.com/focus/focus/internal/store"
)

const (
	sessionPath = "/relay/session"
	rowPath     = "/relay/row"
)

var errNoSession = errors.New("the client's node knows no such recording session")

// Pool lets one node's recorder take the meetings of another's, so that each is listed once. The
// recorder believes nothing in the INVITE: it asks the node that the Call-ID names.
type Pool struct {
	Cluster *cluster.Cluster

	client atomic.Pointer[recording.Client]
}

type sessionQuery struct{ CallID, SessionID string }

// Serve answers recorders for this node's client.
func (p *Pool) Serve(client *recording.Client) {
	p.client.Store(client)
	cluster.Serve(p.Cluster, sessionPath, p.session)
	cluster.Serve(p.Cluster, rowPath, p.row)
}

func (p *Pool) session(_ context.Context, q sessionQuery) (bool, error) {
	client := p.client.Load()
	return client != nil && client.Pool(q.CallID), nil
}

func (p *Pool) row(_ context.Context, q sessionQuery) (store.Recording, error) {
	if client := p.client.Load(); client != nil {
		if row, found := client.Share(q.CallID, q.SessionID); found {
			row.Node = p.Cluster.Self().ID
			return row, nil
		}
	}
	return store.Recording{}, errNoSession
}

// Own reports whether a recording session comes from a node of the cluster.
func (p *Pool) Own(in *dialog.Incoming) bool {
	own, _ := askClient(context.Background(), p, sessionPath, sessionQuery{CallID: in.Request.CallID().Value()}, p.session)
	return own
}

// Row is the ledger.Finder for such sessions.
func (p *Pool) Row(ctx context.Context, callID, sessionID string) (store.Recording, error) {
	return askClient(ctx, p, rowPath, sessionQuery{callID, sessionID}, p.row)
}

func askClient[T any](ctx context.Context, p *Pool, path string, q sessionQuery, here func(context.Context, sessionQuery) (T, error)) (T, error) {
	var answer T
	_, name, _ := strings.Cut(q.CallID, "@")
	if name == Name(p.Cluster.Self().ID) {
		return here(ctx, q)
	}
	for _, n := range p.Cluster.Peers() {
		if Name(n.ID) == name {
			ctx, cancel := context.WithTimeout(ctx, askTime)
			defer cancel()
			err := p.Cluster.Call(ctx, n, path, q, &answer)
			return answer, err
		}
	}
	return answer, errNoSession
}
