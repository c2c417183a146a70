package api

import (
	"context"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"strconv"
)

// Server is what the API tells about the server that it belongs to.
type Server struct {
	Version      string
	SIP, SIPS    netip.AddrPort // to dial; an unspecified address stands for the host that a request names
	PublicURL    string         // empty: as each request names it
	Lobby        string
	RecorderOnly bool
}

type serverFacts struct {
	Version          string `json:"version"`
	SIP              string `json:"sip" doc:"The host and port to dial"`
	SIPS             string `json:"sips" doc:"The same for TLS; empty if that is off"`
	PublicURL        string `json:"public_url" doc:"The base of guest links"`
	GuestLinksSecure bool   `json:"guest_links_secure" doc:"They are HTTPS or localhost, without which browsers give no microphone"`
	Lobby            string `json:"lobby" doc:"The number that asks callers for their room; empty if that is off"`
	RecorderOnly     bool   `json:"recorder_only"`
	Node             string `json:"node,omitempty" doc:"The id of the node that answers; left out on a single machine"`
	RetentionDays    int    `json:"retention_days" doc:"How long recordings are kept unless their room says; 0 is forever"`
}

func (s *service) addServer() {
	add(s.routes, operation("GET /server", "get-server", "Read the server's version and addresses", http.StatusOK), s.getServer)
}

func (s *service) getServer(ctx context.Context, _ *nothing) (*reply[serverFacts], error) {
	x := exchangeOf(ctx)
	base := &url.URL{Scheme: "http", Host: x.host}
	if x.secure {
		base.Scheme = "https"
	}
	if public, err := url.Parse(s.Server.PublicURL); err == nil && public.Host != "" {
		base = public
	}
	dial := func(addr netip.AddrPort) string {
		switch {
		case !addr.IsValid():
			return ""
		case addr.Addr().IsUnspecified():
			return net.JoinHostPort(base.Hostname(), strconv.Itoa(int(addr.Port())))
		}
		return addr.String()
	}
	return &reply[serverFacts]{serverFacts{
		Node: s.Store.Node(), Version: s.Server.Version, SIP: dial(s.Server.SIP), SIPS: dial(s.Server.SIPS), PublicURL: base.String(),
		GuestLinksSecure: base.Scheme == "https" || isLoopback(base.Hostname()), Lobby: s.Server.Lobby, RecorderOnly: s.Server.RecorderOnly,
		RetentionDays: s.Keeper.Days(),
	}}, nil
}
