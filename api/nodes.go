package api

import (
	"context"
	"fmt"
	"math"
	"net/http"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/danielgtaylor/huma/v2"

	"github.com/focus/focus/internal/cluster"
	"github.com/focus/focus/internal/store"
)

type node struct {
	ID         string    `json:"id"`
	Name       string    `json:"name" doc:"Its machine's"`
	Role       string    `json:"role" enum:"focus,recorder"`
	State      string    `json:"state" enum:"starting,up,full,draining,silent,lost,left" doc:"A silent node has missed renewals, and is lost unless it renews soon"`
	Self       bool      `json:"self" doc:"It is the one that answers"`
	Leader     bool      `json:"leader" doc:"It runs retention and webhooks"`
	Version    string    `json:"version"`
	SIP        string    `json:"sip"`
	HTTP       string    `json:"http"`
	Channel    string    `json:"channel" doc:"Where the other nodes reach it"`
	Joined     time.Time `json:"joined"`
	Seen       time.Time `json:"seen" doc:"Its last renewal"`
	Calls      int       `json:"calls" doc:"Phones and browsers"`
	Meetings   int       `json:"meetings"`
	Recordings int       `json:"recordings" doc:"Those that it writes"`
	Busy       float64   `json:"busy" doc:"The share of its time that the media clock works, from 0 to 1"`
	Rooms      []string  `json:"rooms" nullable:"false" doc:"Those that it holds; empty while the database is away"`
}

func (s *service) addNodes() {
	op := operation("GET /nodes", "list-nodes", "List the cluster's nodes and their load", http.StatusOK)
	op.Description = "The list is empty on a single machine. A node that has gone stays in it for a day."
	add(s.routes, op, s.listNodes)
	op = operation("DELETE /nodes/{id}", "declare-node-lost", "Declare a silent node dead, which frees its rooms", http.StatusNoContent)
	op.Description = "It is needed only when every node that the silent one knew is gone too. If that one still runs, its rooms get a second owner."
	add(s.routes, op, func(ctx context.Context, in *byID) (*nothing, error) {
		return &nothing{}, s.Cluster.DeclareLost(ctx, in.ID)
	})
	s.sharePeerEvents()
}

// aboutOneNode tells which routes concern a process and not the cluster.
func aboutOneNode(route string) bool {
	_, path, _ := strings.Cut(route, " ")
	return slices.Contains([]string{"/server", "/status", "/metrics", "/drain", "/reload", "/trace", "/trace/messages"}, path)
}

func nodeParameter() *huma.Param {
	return &huma.Param{
		Name: "node", In: "query", Schema: &huma.Schema{Type: huma.TypeString},
		Description: "In a cluster: a node's id, or `focus` for any that holds meetings. The default is the one that is asked",
	}
}

func (s *service) nodeNamed(r *http.Request) (cluster.Node, error) {
	id := r.URL.Query().Get("node")
	named, known := s.Cluster.Node(id)
	switch {
	case id == "", id == s.Store.Node(), id == "focus" && !known && !s.Server.RecorderOnly:
		return cluster.Node{}, nil
	case id == "focus" && !known:
		return s.anyFocus(r)
	case !named.Up():
		return cluster.Node{}, problem(http.StatusNotFound, fmt.Sprintf("no node %.64q is up", id))
	}
	return named, nil
}

func (s *service) listNodes(ctx context.Context, _ *nothing) (*reply[list[node]], error) {
	var leases map[string]string
	if s.Cluster.InTouch() {
		leases, _ = s.Cluster.Leases(ctx) // the nodes are worth showing without them
	}
	rooms := map[string][]string{}
	for room, id := range leases {
		rooms[id] = append(rooms[id], room)
	}
	nodes, leader := s.Cluster.Nodes(), s.Cluster.LeaderID()
	return listOf(store.List[cluster.Node]{Items: nodes}, func(n cluster.Node) node {
		if n.ID == s.Store.Node() {
			n = s.Cluster.Self()
		}
		shown := node{
			ID: n.ID, Name: n.Name, Role: "focus", State: s.stateOf(n), Self: n.ID == s.Store.Node(), Leader: n.ID == leader,
			Version: n.Version, SIP: addressOrNone(n.SIP), HTTP: addressOrNone(n.HTTP), Channel: n.Channel, Joined: utc(n.Joined), Seen: utc(n.Seen),
			Calls: n.Calls, Meetings: n.Meetings, Recordings: n.Recordings, Busy: math.Round(n.Busy*1000) / 1000, Rooms: append([]string{}, rooms[n.ID]...),
		}
		if slices.Sort(shown.Rooms); n.RecorderOnly {
			shown.Role = "recorder"
		}
		return shown
	}), nil
}

func (s *service) stateOf(n cluster.Node) string {
	switch {
	case !n.Up():
		return n.State
	case n.ID != s.Store.Node() && s.Cluster.Silent(n):
		return "silent"
	case n.Draining:
		return "draining"
	case !n.Ready:
		return "starting"
	case n.Full:
		return "full"
	}
	return n.State
}

func addressOrNone(addr netip.AddrPort) string {
	if !addr.IsValid() {
		return ""
	}
	return addr.String()
}
