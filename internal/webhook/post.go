package webhook

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"strconv"
	"strings"
	"syscall"
	"time"

	"github.com/focus/focus/internal/store"
)

const (
	postTimeout   = 15 * time.Second
	maxRetryAfter = 24 * time.Hour
)

var (
	errDisabled = errors.New("the webhook is disabled")
	errClaimed  = errors.New("another node is sending")
)

// Result is what came of one request.
type Result struct {
	Status  int    // zero without an answer
	Problem string // empty if it was delivered

	retryAfter time.Duration
}

func newClient() *http.Client {
	dialer := &net.Dialer{Control: checkAddress}
	return &http.Client{
		Timeout:       postTimeout,
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
		Transport: &http.Transport{
			Proxy: http.ProxyFromEnvironment, DialContext: dialer.DialContext, ForceAttemptHTTP2: true, DisableCompression: true,
			MaxIdleConnsPerHost: lanes, IdleConnTimeout: 30 * time.Second, MaxResponseHeaderBytes: 64 << 10, TLSHandshakeTimeout: postTimeout,
		},
	}
}

// checkAddress sees what a name has resolved to.
func checkAddress(_, address string, _ syscall.RawConn) error {
	if to, err := netip.ParseAddrPort(address); err != nil || !reachable(to.Addr()) {
		return errAddress
	}
	return nil
}

// Test sends a webhook.test event at once, past the queue.
func (s *Service) Test(ctx context.Context, hook store.Webhook) Result {
	n := Notice{Type: "webhook.test", Time: time.Now(), Data: func() any { return map[string]string{"webhook": hook.Name} }}
	payload, _ := n.payload() // a map of strings can be encoded
	return s.post(ctx, hook, n.eventID(), payload)
}

func (s *Service) post(ctx context.Context, hook store.Webhook, id, payload string) Result {
	key, err := keyOf(hook.Secret)
	if err != nil {
		return failure(err)
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, hook.URL, strings.NewReader(payload))
	if err != nil {
		return failure(err)
	}
	now := strconv.FormatInt(time.Now().Unix(), 10)
	request.Header = http.Header{
		"Content-Type": {"application/json"}, "User-Agent": {s.opts.UserAgent},
		"Webhook-Id": {id}, "Webhook-Timestamp": {now}, "Webhook-Signature": {signature(key, id, now, payload)},
		"Idempotency-Key": nil, // is not sent, but lets net/http repeat a request that met a closed connection
	}
	response, err := s.client.Do(request)
	if err != nil {
		return failure(err)
	}
	defer response.Body.Close()
	_, _ = io.CopyN(io.Discard, response.Body, 4<<10) // so that the connection can be used again
	result := Result{Status: response.StatusCode}
	if result.Status/100 != 2 {
		result.Problem = strings.TrimSpace(fmt.Sprintf("it answered %d %s", result.Status, http.StatusText(result.Status)))
		result.retryAfter = retryAfter(response.Header.Get("Retry-After"))
	}
	if result.Status/100 == 3 {
		result.Problem += ", and redirects are not followed"
	}
	return result
}

// failure leaves out the URL, whose path may be a secret.
func failure(err error) Result {
	if wrapped, ok := errors.AsType[*url.Error](err); ok {
		if err = wrapped.Err; wrapped.Timeout() {
			return Result{Problem: "it did not answer within " + postTimeout.String()}
		}
	}
	return Result{Problem: fmt.Sprintf("%.300s", err)}
}

// retryAfter reads both forms of RFC 9110 section 10.2.3.
func retryAfter(value string) time.Duration {
	if seconds, err := strconv.ParseUint(value, 10, 32); err == nil {
		return min(time.Duration(seconds)*time.Second, maxRetryAfter)
	}
	if at, err := http.ParseTime(value); err == nil {
		return min(time.Until(at), maxRetryAfter)
	}
	return 0
}
