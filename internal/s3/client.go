// Package s3 makes the few S3 requests that the archive needs. It takes only the signer from minio-go,
// whose client would add its credential chains, default endpoints and megabytes to every server.
package s3

import (
	"bytes"
	"context"
	"crypto/md5" //nolint:gosec // S3 defines Content-MD5
	"crypto/sha256"
	"encoding/base64"
	"encoding/hex"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"maps"
	"net"
	"net/http"
	"net/url"
	"sync/atomic"
	"time"

	"github.com/minio/minio-go/v7/pkg/s3utils"
	"github.com/minio/minio-go/v7/pkg/signer"
)

const (
	attempts   = 3
	firstPause = 50 * time.Millisecond
	maxAnswer  = 8 << 20 // of XML; a full page of the longest keys takes under 2 MiB
)

var errSilent = errors.New("it does not answer")

// Client reaches one Location. Keys are relative to its prefix. It is safe for concurrent use.
type Client struct {
	Location
	// Patience is how long a request may go without moving a byte.
	Patience time.Duration

	transport *http.Transport // used without an http.Client, so that no redirect is followed
	requests  atomic.Uint64
}

// New contacts nothing. The Client must be closed.
func New(l Location) *Client {
	return &Client{Location: l, Patience: 10 * time.Second, transport: &http.Transport{
		Proxy: http.ProxyFromEnvironment, DialContext: (&net.Dialer{Timeout: 30 * time.Second}).DialContext,
		TLSHandshakeTimeout: 30 * time.Second, DisableCompression: true, MaxIdleConnsPerHost: 64, IdleConnTimeout: 15 * time.Second,
	}}
}

// Close drops the idle connections.
func (c *Client) Close() { c.transport.CloseIdleConnections() }

// Requests counts those sent, retries included.
func (c *Client) Requests() uint64 { return c.requests.Load() }

type request struct {
	method, key string // no key: the bucket
	query       url.Values
	header      http.Header
	body        *io.SectionReader
	patience    time.Duration // beyond the client's
	// read takes a successful answer. It may run more than once.
	read func(*http.Response) error
}

func content(data []byte) *io.SectionReader {
	return io.NewSectionReader(bytes.NewReader(data), 0, int64(len(data)))
}

// do retries what fails quickly. Silence is not retried, so that a caller waits for it only once.
func (c *Client) do(ctx context.Context, r request) error {
	header := http.Header{}
	maps.Copy(header, r.header)
	digest := sha256.New()
	if r.body != nil {
		checksum := md5.New() //nolint:gosec // as above
		if _, err := io.CopyN(io.MultiWriter(digest, checksum), io.NewSectionReader(r.body, 0, r.body.Size()), r.body.Size()); err != nil {
			return fmt.Errorf("read what is to be uploaded: %w", err)
		}
		header.Set("Content-Md5", base64.StdEncoding.EncodeToString(checksum.Sum(nil)))
	}
	header.Set("X-Amz-Content-Sha256", hex.EncodeToString(digest.Sum(nil)))
	for attempt, pause := 1, firstPause; ; attempt, pause = attempt+1, 4*pause {
		err := c.send(ctx, r, header.Clone())
		if attempt == attempts || !errors.Is(err, ErrUnavailable) || errors.Is(err, errSilent) {
			return err
		}
		select {
		case <-ctx.Done():
			return err
		case <-time.After(pause):
		}
	}
}

func (c *Client) send(ctx context.Context, r request, header http.Header) error {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	patience := c.Patience + r.patience
	watchdog := time.AfterFunc(patience, func() { cancel(errSilent) })
	defer watchdog.Stop()
	watched := func(body io.Reader) io.ReadCloser {
		return io.NopCloser(readerFunc(func(p []byte) (int, error) {
			watchdog.Reset(patience)
			return body.Read(p)
		}))
	}
	out := http.Request{Method: r.method, URL: c.address(r), Header: header}
	if r.body != nil && r.body.Size() > 0 {
		out.Body, out.ContentLength = watched(io.NewSectionReader(r.body, 0, r.body.Size())), r.body.Size()
	}
	c.requests.Add(1)
	response, err := c.transport.RoundTrip(signer.SignV4(out, c.accessKey, c.secret, c.token, c.Region).WithContext(ctx))
	if err == nil {
		body := response.Body
		defer body.Close()
		response.Body = watched(body)
		if response.StatusCode/100 != 2 {
			text, _ := io.ReadAll(io.LimitReader(response.Body, maxAnswer)) // the status says enough without it
			return c.refusal(response.StatusCode, response.Header, text)
		}
		if r.read != nil {
			err = r.read(response)
		}
		_, _ = io.CopyN(io.Discard, response.Body, 4096) // so that the connection is kept
	}
	if _, refused := errors.AsType[*Error](err); err == nil || refused {
		return err
	}
	if ctx.Err() != nil {
		err = context.Cause(ctx)
	}
	return fmt.Errorf("%w: %w", ErrUnavailable, err)
}

func (c *Client) address(r request) *url.URL {
	u := c.Endpoint
	if c.ByHost {
		u.Host, u.Path = c.Bucket+"."+u.Host, "/"
	} else {
		u.Path = "/" + c.Bucket + "/"
	}
	if r.key != "" {
		u.Path += c.Prefix + r.key
	}
	u.RawPath, u.RawQuery = s3utils.EncodePath(u.Path), s3utils.QueryEncode(r.query) // as they are signed
	return &u
}

// decode reads XML into answer, whose XMLName must match. S3 may send an error, or a broken document, with 200 OK.
func (c *Client) decode(response *http.Response, answer any) error {
	body, err := io.ReadAll(io.LimitReader(response.Body, maxAnswer))
	if err != nil {
		return err
	}
	var root struct{ XMLName xml.Name }
	if xml.Unmarshal(body, &root) == nil && root.XMLName.Local == "Error" {
		return c.refusal(response.StatusCode, response.Header, body)
	}
	if xml.Unmarshal(body, answer) != nil {
		return errors.New("the answer is not in S3's form")
	}
	return nil
}

type readerFunc func([]byte) (int, error)

func (f readerFunc) Read(p []byte) (int, error) { return f(p) }
