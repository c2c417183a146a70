package store

import (
	"cmp"
	"context"
	"crypto/rand"
	"database/sql"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"time"
)

// NodeFile is the file in the data folder that holds the node's ID.
const NodeFile = "node-id"

// Values of Node.State.
const (
	NodeUp   = "up"
	NodeLost = "lost"
	NodeLeft = "left"
)

// ErrFenced means that a term was ended by another node, and with it all its leases.
var ErrFenced = errors.New("the node's term has ended")

// Node is a member of a cluster, past or present.
type Node struct {
	ID     string
	State  string
	Joined time.Time
	Seen   time.Time
	Info   string

	// Zero without a term.
	Term   string
	Beat   int64 // counts renewals; -1 once its eviction has begun
	Report string
}

// Node is the ID by which rows name this process. It is empty on one machine.
func (s *Store) Node() string { return s.node }

// identify reads the node's ID from the data folder, or makes one. It stays with the disk, as do
// the recordings that the node has yet to upload.
func (s *Store) identify(ctx context.Context) error {
	path := filepath.Join(s.dir, NodeFile)
	saved, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		saved = []byte(strings.ToLower(rand.Text()[:12]) + "\n")
		err = writePrivate(path, string(saved))
	}
	if err != nil {
		return fmt.Errorf("cannot keep the node's ID: %w; choose another --data", err)
	}
	s.node = strings.TrimSpace(strings.TrimPrefix(string(saved), "\ufeff"))
	if s.node == "" || len(s.node) > 64 || strings.Trim(strings.ToLower(s.node), "abcdefghijklmnopqrstuvwxyz0123456789-") != "" {
		return fmt.Errorf("%s must hold up to 64 letters, digits and hyphens; delete it to get a new ID", path)
	}
	nodes, err := s.Nodes(ctx)
	for _, n := range nodes {
		if n.ID == s.node {
			s.lastAlive = n.Seen
		}
	}
	return err
}

// Nodes lists the cluster's nodes in the order in which they joined.
func (s *Store) Nodes(ctx context.Context) ([]Node, error) {
	fields := func(n *Node) []any {
		return []any{&n.ID, &n.State, millis{&n.Joined}, millis{&n.Seen}, &n.Info, &n.Term, &n.Beat, &n.Report}
	}
	return collect(ctx, s.keeper(), fields, `SELECT id, state, joined, COALESCE(terms.seen, nodes.seen), info,
		COALESCE(token, ''), COALESCE(beat, 0), COALESCE(report, '') FROM nodes LEFT JOIN terms ON node = id ORDER BY joined, id`)
}

// BeginTerm makes this node a member under a new token, and ends its earlier term.
func (s *Store) BeginTerm(ctx context.Context, token, info, report string) error {
	now := time.Now().UnixMilli()
	return s.transact(ctx, func(tx *sql.Tx) error {
		_, err := tx.ExecContext(ctx, `INSERT INTO nodes (id, state, joined, seen, info) VALUES ($1, 'up', $2, $2, $3)
			ON CONFLICT (id) DO UPDATE SET state = 'up', joined = $2, info = $3`, s.node, now, info)
		if err == nil {
			_, err = tx.ExecContext(ctx, `DELETE FROM terms WHERE node = $1`, s.node)
		}
		if err == nil {
			_, err = tx.ExecContext(ctx, insertSQL("terms", "token, node, beat, seen, report"), token, s.node, 0, now, report)
		}
		return err
	})
}

// RenewTerm keeps all of a term's leases. It gives ErrFenced if the term has ended.
func (s *Store) RenewTerm(ctx context.Context, token, report string) error {
	renewed, err := collect(ctx, s.keeper(), oneColumn[string],
		`UPDATE terms SET beat = beat + 1, seen = $2, report = $3 WHERE token = $1 AND beat >= 0 RETURNING token`, token, time.Now().UnixMilli(), report)
	_, err = only(renewed, err, ErrFenced)
	return err
}

// LeaveCluster ends this node's term, which frees its rooms.
func (s *Store) LeaveCluster(ctx context.Context, token string) error {
	if err := s.flush(ctx); err != nil {
		return err
	}
	return s.transact(ctx, func(tx *sql.Tx) error {
		_, err := tx.ExecContext(ctx, `UPDATE nodes SET state = 'left', seen = $2 WHERE id = (SELECT node FROM terms WHERE token = $1)`,
			token, time.Now().UnixMilli())
		if err == nil {
			_, err = tx.ExecContext(ctx, `DELETE FROM terms WHERE token = $1`, token)
		}
		return err
	})
}

// ForgetNodes drops the nodes that went before a time.
func (s *Store) ForgetNodes(ctx context.Context, before time.Time) error {
	_, err := s.writer.ExecContext(ctx, `DELETE FROM nodes WHERE state <> 'up' AND seen < $1`, before.UnixMilli())
	return err
}

// keeper is the pool for renewals, which must not queue behind other work.
func (s *Store) keeper() *sql.DB { return cmp.Or(s.urgent, s.writer) }
