package dialog

import (
	"cmp"
	"errors"
	"fmt"
	"hash/fnv"
	"sync/atomic"

	"github.com/emiago/sipgo/sip"

	"github.com/focus/focus/internal/sipmsg"
	"github.com/focus/focus/internal/sipnet"
)

const (
	maxServerTransactions = 1 << 15
	reservedTransactions  = 1 << 13 // for calls in progress, during a flood of new ones
)

var errAnswered = errors.New("the request already has its final response")

// serverKey identifies a request's transaction. With the Call-ID and CSeq it
// also serves peers whose branches are missing or not unique.
type serverKey struct {
	branch, host, callID, fromTag string
	port                          int
	sequence                      uint32
	method                        sip.RequestMethod
}

func serverKeyOf(req *sip.Request, method sip.RequestMethod) serverKey {
	via := req.Via()
	return serverKey{
		branch: via.Params.GetOr("branch", ""), host: via.Host, port: via.Port,
		callID: req.CallID().Value(), fromTag: sipmsg.Tag(req.From().Params),
		sequence: req.CSeq().SeqNo, method: method,
	}
}

// serverTx is a sipgo server transaction that gives one final response, to
// whichever goroutine asks first.
type serverTx struct {
	*sipnet.Flow // for responses

	tx     *sip.ServerTx
	dialog *Dialog
	weight int
	echo   *sip.Request // what responses repeat; the request may be large, and is the owner's
	final  atomic.Pointer[sip.Response]
}

// newServerTx returns nil if limit transactions exist already, or a stranger has too many.
func (a *Agent) newServerTx(req *sip.Request, flow *sipnet.Flow, d *Dialog, limit int) *serverTx {
	key, quota, amount := serverKeyOf(req, req.Method), a.strangers.first, weight(req)
	if sipmsg.Tag(req.To().Params) == d.key.localTag {
		quota = a.strangers.within
	}
	release, err := quota.Take(flow.Remote.Addr(), amount)
	if err != nil {
		return nil
	}
	s := &serverTx{Flow: flow.ForResponse(req.Via()), dialog: d, weight: amount, echo: sip.NewRequest(req.Method, req.Recipient)}
	for _, name := range [...]string{"Via", "Record-Route", "From", "To", "Call-ID", "CSeq", "Timestamp"} {
		sip.CopyHeaders(name, req, s.echo)
	}
	s.echo.SetTransport(req.Transport())
	s.echo.SetSource(req.Source())
	s.tx = sip.NewServerTx(key.branch, s.echo, s, a.quiet)
	s.Ref(1)
	_ = s.tx.Init() // it cannot fail
	s.tx.OnTerminate(func(string, error) {
		release()
		a.mu.Lock()
		defer a.mu.Unlock()
		if a.servers[key] == s {
			delete(a.servers, key)
		}
	})
	a.mu.Lock()
	full := len(a.servers) >= limit
	if !full {
		a.servers[key] = s
	}
	a.mu.Unlock()
	if full {
		s.tx.Terminate()
		return nil
	}
	return s
}

// WriteMsg is sipgo's way out. Its timer for 100 Trying can fire just after the
// final response, and it would then repeat the 100 in that one's place.
func (s *serverTx) WriteMsg(msg sip.Message) error {
	if final := s.final.Load(); final != nil {
		msg = final
	}
	return s.Flow.WriteMsg(msg)
}

// response builds a response under the dialog's tag.
func (s *serverTx) response(reply Reply) *sip.Response {
	return newResponse(s.echo, reply, s.dialog.key.localTag)
}

// send gives the final response, and fails if there has been one.
func (s *serverTx) send(res *sip.Response) error {
	if !s.final.CompareAndSwap(nil, res) {
		return errAnswered
	}
	err := s.tx.Respond(res)
	if err != nil {
		s.tx.Terminate() // sipgo sets no timer for an INVITE whose 2xx it could not send
	}
	return err
}

func (s *serverTx) reply(reply Reply) { _ = s.send(s.response(reply)) }

// newResponse answers req. The tag is used if its To has none.
func newResponse(req *sip.Request, reply Reply, tag string) *sip.Response {
	status := cmp.Or(reply.Status, sip.StatusOK)
	res := sip.NewResponseFromRequest(req, status, sipmsg.OneLine(cmp.Or(reply.Reason, sipmsg.StatusText(status))), nil)
	if sipmsg.Tag(req.To().Params) == "" {
		res.To().Params.Add("tag", tag)
	}
	addHeaders(res, reply.Headers)
	if reply.Warning != "" {
		sipmsg.AddWarning(res, reply.Warning)
	}
	switch status {
	case sip.StatusMethodNotAllowed, sip.StatusNotImplemented:
		addDefault(res, "Allow", allowedMethods)
	case sip.StatusUnsupportedMediaType:
		addDefault(res, "Accept", acceptedTypes)
	}
	addDefault(res, "Server", product)
	sipmsg.SetBody(res, reply.Body)
	return res
}

// replyStatelessly answers without keeping anything. A retransmission gets the
// same tag (RFC 3261 section 8.2.7).
func replyStatelessly(req *sip.Request, flow *sipnet.Flow, reply Reply) {
	hash := fnv.New64a()
	_, _ = fmt.Fprint(hash, serverKeyOf(req, req.Method))
	_ = flow.ForResponse(req.Via()).WriteMsg(newResponse(req, reply, fmt.Sprintf("%x", hash.Sum64())))
}

// repeat answers a retransmitted request. sipgo would forget its 100 Trying if
// it saw one before any response.
func (s *serverTx) repeat(req *sip.Request) {
	if s.final.Load() == nil && req.IsInvite() {
		_ = s.WriteMsg(sip.NewResponseFromRequest(s.echo, sip.StatusTrying, "Trying", nil))
		return
	}
	_ = s.tx.Receive(req)
}
