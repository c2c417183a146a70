package postgres

import (
	"context"
	"database/sql/driver"
	"errors"
	"fmt"
	"io"
	"net"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5/pgconn"
)

// ErrUnavailable is wrapped by an error that is no fault of the statement, which may work later.
// A write that gave it may have happened all the same.
var ErrUnavailable = errors.New("the database is unavailable")

var errSilent = fmt.Errorf("%w: it does not answer", ErrUnavailable)

// unavailable keeps to one line, for logs. pgx gives a line for each address, with and without TLS.
type unavailable struct{ cause error }

func (u unavailable) Unwrap() []error { return []error{ErrUnavailable, u.cause} }

func (u unavailable) Error() string {
	text := u.cause.Error()
	if connecting, ok := errors.AsType[*pgconn.ConnectError](u.cause); ok {
		text = connecting.Unwrap().Error()
		if refusal, ok := errors.AsType[*pgconn.PgError](u.cause); ok {
			text = refusal.Message
		}
	}
	return ErrUnavailable.Error() + ": " + strings.Join(slices.Compact(strings.Split(text, "\n")), "; ")
}

func classify(err error) error {
	if err == nil || errors.Is(err, context.Canceled) || !passing(err) {
		return err
	}
	return unavailable{err}
}

// passing follows Appendix A of PostgreSQL's manual.
func passing(err error) bool {
	if _, connecting := errors.AsType[*pgconn.ConnectError](err); connecting {
		return true
	}
	if refusal, ok := errors.AsType[*pgconn.PgError](err); ok {
		// Connection, rollback, resources, intervention, system; then a standby, and an idle transaction.
		return slices.ContainsFunc([]string{"08", "40", "53", "57", "58", "25006", "25P03"},
			func(code string) bool { return strings.HasPrefix(refusal.Code, code) })
	}
	_, network := errors.AsType[net.Error](err)
	return network || pgconn.SafeToRetry(err) || errors.Is(err, driver.ErrBadConn) || errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF)
}

func timedOut(err error) bool {
	network, ok := errors.AsType[net.Error](err)
	return ok && network.Timeout() || errors.Is(err, context.DeadlineExceeded)
}

// demoted reports that the server has become a standby, so the primary must be looked for anew.
func demoted(err error) bool {
	refusal, ok := errors.AsType[*pgconn.PgError](err)
	return ok && refusal.Code == "25006"
}
