package cluster

import (
	"bytes"
	"context"
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"math/big"
	"net"
	"net/http"
	"strings"
	"sync/atomic"
	"time"
)

const (
	fromHeader = "Focus-Node-From"
	toHeader   = "Focus-Node-To"
	serverName = "node.focus.invalid"
	maxMessage = 1 << 20
)

var errMoved = errors.New("another node has taken the address")

// Network opens the connections between nodes.
type Network interface {
	Listen(ctx context.Context, addr string) (net.Listener, error)
	Dial(ctx context.Context, addr string) (net.Conn, error)
}

type tcp struct{}

func (tcp) Listen(ctx context.Context, addr string) (net.Listener, error) {
	return new(net.ListenConfig).Listen(ctx, "tcp", addr)
}

func (tcp) Dial(ctx context.Context, addr string) (net.Conn, error) {
	return (&net.Dialer{Timeout: queryTime}).DialContext(ctx, "tcp", addr)
}

// channel is HTTP/2 between nodes, over TLS in which both ends prove that they have the secret.
type channel struct {
	addr      string
	mux       *http.ServeMux
	server    *http.Server
	transport *http.Transport
	served    chan struct{}
	serving   atomic.Int64 // requests under way
}

func listen(ctx context.Context, id string, opts Options, log *slog.Logger) (*channel, error) {
	network := opts.Network
	if network == nil {
		network = tcp{}
	}
	config, err := mutualTLS(opts.Secret)
	if err != nil {
		return nil, err
	}
	listener, err := network.Listen(ctx, opts.Addr)
	if err != nil {
		return nil, err
	}
	var protocols http.Protocols
	protocols.SetHTTP2(true)
	// Pings end the streams of a node that has gone silent.
	h2 := &http.HTTP2Config{SendPingTimeout: holdTime, PingTimeout: holdTime, MaxConcurrentStreams: 10000}
	ch := &channel{addr: listener.Addr().String(), mux: http.NewServeMux(), served: make(chan struct{})}
	ch.transport = &http.Transport{
		DialContext:     func(ctx context.Context, _, addr string) (net.Conn, error) { return network.Dial(ctx, addr) },
		TLSClientConfig: config.Clone(), TLSHandshakeTimeout: holdTime, Protocols: &protocols, HTTP2: h2,
		IdleConnTimeout: 10 * time.Minute, DisableCompression: true,
	}
	ch.server = &http.Server{
		TLSConfig: config, Protocols: &protocols, HTTP2: h2, ReadHeaderTimeout: holdTime,
		ErrorLog: slog.NewLogLogger(log.Handler(), slog.LevelDebug),
		Handler: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if r.Header.Get(toHeader) != id { // the address has passed to another node
				http.Error(w, "this is another node", http.StatusMisdirectedRequest)
				return
			}
			ch.serving.Add(1)
			defer ch.serving.Add(-1)
			ch.mux.ServeHTTP(w, r)
		}),
	}
	go func() {
		defer close(ch.served)
		_ = ch.server.ServeTLS(listener, "", "") // it ends when it is closed
	}()
	return ch, nil
}

// mutualTLS gives all nodes one key, whose certificate is the only authority.
func mutualTLS(secret []byte) (*tls.Config, error) {
	if len(secret) != ed25519.SeedSize {
		return nil, errors.New("the cluster's secret must have 32 bytes")
	}
	key := ed25519.NewKeyFromSeed(secret)
	template := &x509.Certificate{
		SerialNumber: big.NewInt(1), DNSNames: []string{serverName}, IsCA: true, BasicConstraintsValid: true,
		NotBefore: time.Unix(0, 0), NotAfter: time.Date(9999, 12, 31, 0, 0, 0, 0, time.UTC),
		KeyUsage: x509.KeyUsageDigitalSignature | x509.KeyUsageCertSign,
	}
	template.Subject.CommonName = serverName
	der, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	if err != nil {
		return nil, err
	}
	certificate, err := x509.ParseCertificate(der)
	if err != nil {
		return nil, err
	}
	authority := x509.NewCertPool()
	authority.AddCert(certificate)
	return &tls.Config{
		MinVersion: tls.VersionTLS13, ServerName: serverName, Certificates: []tls.Certificate{{Certificate: [][]byte{der}, PrivateKey: key}},
		RootCAs: authority, ClientCAs: authority, ClientAuth: tls.RequireAndVerifyClientCert,
	}, nil
}

// finish gives the requests under way a moment, since one of them may be what stops this node.
func (ch *channel) finish() {
	for began := time.Now(); ch.serving.Load() > 0 && time.Since(began) < askTime; {
		time.Sleep(10 * time.Millisecond)
	}
}

func (ch *channel) close() {
	_ = ch.server.Close() // nothing can be done about a listener that will not close
	<-ch.served
	ch.transport.CloseIdleConnections()
}

// Handle serves other nodes' requests that match a pattern of http.ServeMux.
func (c *Cluster) Handle(pattern string, handler http.Handler) {
	if c != nil {
		c.channel.mux.Handle(pattern, handler)
	}
}

// Caller is the ID of the node that sent a request to a handler given to Handle.
func Caller(r *http.Request) string { return r.Header.Get(fromHeader) }

// Do sends a request to a node. Of its URL, only the path and the query matter.
func (c *Cluster) Do(n Node, r *http.Request) (*http.Response, error) {
	if c == nil {
		return nil, ErrNoNode
	}
	r = r.Clone(r.Context())
	r.URL.Scheme, r.URL.Host = "https", n.Channel
	r.Header.Set(fromHeader, c.id)
	r.Header.Set(toHeader, n.ID)
	response, err := c.channel.transport.RoundTrip(r)
	if err == nil && response.StatusCode == http.StatusMisdirectedRequest {
		return nil, errors.Join(fmt.Errorf("%w: %s at %s", errMoved, n.ID, n.Channel), response.Body.Close())
	}
	return response, err
}

// Serve answers other nodes' Call to a path.
func Serve[In, Out any](c *Cluster, path string, f func(context.Context, In) (Out, error)) {
	c.Handle("POST "+path, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		var in In
		if err := json.NewDecoder(io.LimitReader(r.Body, maxMessage)).Decode(&in); err != nil {
			http.Error(w, err.Error(), http.StatusBadRequest)
		} else if out, err := f(r.Context(), in); err != nil {
			http.Error(w, err.Error(), http.StatusInternalServerError)
		} else {
			_ = json.NewEncoder(w).Encode(out) //nolint:errchkjson // the caller sees what is cut short
		}
	}))
}

// Call sends a node JSON, and reads its answer into out unless that is nil.
func (c *Cluster) Call(ctx context.Context, n Node, path string, in, out any) error {
	body, err := json.Marshal(in)
	if err != nil {
		return err
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, path, bytes.NewReader(body))
	if err != nil {
		return err
	}
	response, err := c.Do(n, request)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	answer, err := io.ReadAll(io.LimitReader(response.Body, 64*maxMessage))
	switch {
	case err != nil:
		return err
	case response.StatusCode != http.StatusOK:
		return fmt.Errorf("node %s: %s", n.ID, strings.TrimSpace(string(answer)))
	case out == nil:
		return nil
	}
	return json.Unmarshal(answer, out)
}
