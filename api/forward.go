package api

import (
	"context"
	"errors"
	"io"
	"maps"
	"math/rand/v2"
	"net/http"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/focus/focus/conf"
	"github.com/focus/focus/internal/access"
	"github.com/focus/focus/internal/cluster"
	"github.com/focus/focus/internal/store"
)

// What a node tells another of a request's origin. They are believed only on the cluster's channel.
const (
	sourceHeader = "Focus-Source"
	secureHeader = "Focus-Secure"
	hopsHeader   = "Focus-Hops"
)

const (
	maxHops = 3
	// ticketTime keeps a room on the node that gave a guest a ticket, until that is used or void.
	ticketTime = 35 * time.Second
)

// A locator finds the node that must serve a request. It gives no ID for this one.
type locator func(*service, *http.Request) (cluster.Node, error)

// locatorOf tells which routes need what only one node has in its memory.
func locatorOf(route string) locator {
	_, path, _ := strings.Cut(route, " ")
	switch {
	case route == "POST /join/{number}", route == "POST /rooms/{number}/participants":
		return (*service).hostOfRoom
	case strings.HasPrefix(path, "/join/{number}/"):
		return (*service).hostOfGuest
	case aboutOneNode(route):
		return (*service).nodeNamed
	case path == "/join/{number}", strings.HasPrefix(path, "/rooms/{number}/"):
		return (*service).ownerOfRoom
	case slices.Contains([]string{"/recordings/{id}/pause", "/recordings/{id}/resume", "/recordings/{id}/stop"}, path):
		return (*service).keeperOfRecording
	}
	return nil
}

func (s *service) ownerOfRoom(r *http.Request) (cluster.Node, error) {
	owner, local, err := s.Cluster.Owner(r.Context(), r.PathValue("number"))
	if local || errors.Is(err, cluster.ErrNoOwner) {
		return cluster.Node{}, nil
	}
	return owner, err
}

// hostOfRoom is for requests that may start a meeting. A number that is no room gets no lease.
func (s *service) hostOfRoom(r *http.Request) (cluster.Node, error) {
	number := r.PathValue("number")
	if s.Cluster.InTouch() {
		if _, err := s.Store.Room(r.Context(), number); errors.Is(err, conf.ErrNoRoom) {
			return s.ownerOfRoom(r) // it may be an ad-hoc one
		}
	}
	owner, local, err := s.Cluster.Claim(r.Context(), number)
	if local {
		return cluster.Node{}, nil
	}
	return owner, err
}

// hostOfGuest goes by the token, since a guest who is moved keeps the link of a room that may pass to
// another node.
func (s *service) hostOfGuest(r *http.Request) (cluster.Node, error) {
	id, _ := splitGuestToken(r.Header.Get("Authorization"))
	if host, _ := s.Cluster.Node(id); host.Up() && !host.RecorderOnly && id != s.Store.Node() {
		return host, nil
	}
	return cluster.Node{}, nil
}

// splitGuestToken reads an Authorization header. In a cluster a token begins with its node's ID and a dot.
func splitGuestToken(authorization string) (node, secret string) {
	_, token, _ := strings.Cut(authorization, " ")
	if node, secret, named := strings.Cut(strings.TrimSpace(token), "."); named {
		return node, secret
	}
	return "", strings.TrimSpace(token)
}

func (s *service) keeperOfRecording(r *http.Request) (cluster.Node, error) {
	row, err := s.Store.Recording(r.Context(), r.PathValue("id"))
	if errors.Is(err, store.ErrNotFound) {
		return cluster.Node{}, nil
	}
	if keeper, _ := s.Cluster.Node(row.Node); row.Open() && keeper.Up() && row.Node != s.Store.Node() {
		return keeper, nil
	}
	return cluster.Node{}, err
}

// anyFocus serves the routes that a node without meetings lacks.
func (s *service) anyFocus(*http.Request) (cluster.Node, error) {
	able := slices.DeleteFunc(s.Cluster.Peers(), func(n cluster.Node) bool { return n.RecorderOnly || !n.Ready || s.Cluster.Silent(n) })
	if len(able) == 0 {
		return cluster.Node{}, problem(http.StatusNotFound, "no node of this cluster holds meetings")
	}
	return able[rand.IntN(len(able))], nil
}

// passedOn has another node answer a request if it must, and reports whether the request is answered.
// That node checks the credentials again, applies the rule, and writes the audit entry.
func (s *service) passedOn(locate locator, w http.ResponseWriter, r *http.Request) bool {
	if s.Cluster == nil || locate == nil {
		return false
	}
	node, err := locate(s, r)
	if node.ID != "" { // it may be a guest's events, or an upload
		allowSlowReading(w)
		if access.From(r.Context()) != nil {
			_ = http.NewResponseController(w).SetReadDeadline(uploadDeadline(r))
		}
	}
	switch {
	case err != nil:
		writeProblem(w, s.routes.problemFor(r.Context(), err))
	case node.ID == "":
		return false
	case !s.forward(node, w, r):
		w.Header().Set("Retry-After", "10")
		writeProblem(w, problem(http.StatusServiceUnavailable, "the node that has to serve this does not answer; try again"))
	}
	return true
}

func (s *service) forward(to cluster.Node, w http.ResponseWriter, r *http.Request) bool {
	x := exchangeOf(r.Context())
	if x.hops >= maxHops {
		return false
	}
	out := r.Clone(r.Context())
	out.RequestURI, out.Close = "", false
	for _, hopByHop := range []string{"Connection", "Keep-Alive", "Upgrade", "Te", "Expect"} {
		out.Header.Del(hopByHop)
	}
	out.Header.Set(sourceHeader, x.source.String())
	out.Header.Set(secureHeader, strconv.FormatBool(x.secure))
	out.Header.Set(hopsHeader, strconv.Itoa(x.hops+1))
	response, err := s.Cluster.Do(to, out)
	if err != nil {
		return false
	}
	defer response.Body.Close()
	maps.Copy(w.Header(), response.Header)
	w.WriteHeader(response.StatusCode)
	// An answer that breaks off falls short of its length, or is a stream, whose client connects again.
	_, _ = io.Copy(flushing{w}, response.Body)
	return true
}

type flushing struct{ http.ResponseWriter }

func (f flushing) Write(data []byte) (int, error) { return len(data), send(f.ResponseWriter, data) }

type forwardedKey struct{}

// noteForwarding gives an exchange the origin that another node saw.
func (x *exchange) noteForwarding(r *http.Request) {
	if r.Context().Value(forwardedKey{}) != nil {
		x.source, _ = netip.ParseAddr(r.Header.Get(sourceHeader))
		x.secure = r.Header.Get(secureHeader) == "true"
		x.hops, _ = strconv.Atoi(r.Header.Get(hopsHeader))
	}
}

// servePeers answers what other nodes pass on, and follows what they change.
func (s *service) servePeers(mux *http.ServeMux, whole http.Handler) http.Handler {
	if s.Cluster == nil {
		return whole
	}
	if s.Guests == nil {
		for _, root := range []string{"/join/", "/trunks", "/trunks/", "/accounts", "/accounts/"} {
			mux.HandleFunc(prefix+root, func(w http.ResponseWriter, r *http.Request) { s.passedOn((*service).anyFocus, w, r) })
		}
	}
	s.access.Share(access.Peers{
		Revoked: func(ctx context.Context) { s.Cluster.Changed(ctx, rightsChange, "") },
		Guessed: cluster.Rumours(s.Cluster, "password", s.access.Hear),
	})
	s.Cluster.OnChange(rightsChange, func(string) { s.access.Recheck(context.Background()) })
	if s.Trunks != nil {
		s.Cluster.OnChange(telephonyChange, func(string) {
			if err := s.Trunks.Changed(); err != nil {
				s.Log.Warn("cannot follow another node's change", "error", err)
			}
		})
	}
	s.Cluster.Handle(prefix+"/", http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		r = r.WithContext(context.WithValue(r.Context(), forwardedKey{}, true))
		r.TLS = nil // that is the channel's, and not the browser's
		whole.ServeHTTP(w, r)
	}))
	return whole
}

const (
	rightsChange    = "rights"
	telephonyChange = "telephony"
)

// uploadDeadline is none without a body, where one would cut a long answer short.
func uploadDeadline(r *http.Request) time.Time {
	if r.ContentLength == 0 {
		return time.Time{}
	}
	return time.Now().Add(maxUploadTime)
}
