package postgres

import (
	"context"
	"crypto/tls"
	"database/sql/driver"
	"errors"
	"io"
	"strings"
	"syscall"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/stdlib"
)

type conn struct {
	inner    *stdlib.Conn
	pool     *connector
	silences uint64 // the pool's, when this connected
}

// begin starts a round trip. Its outcome must be passed through finish.
func (c *conn) begin(ctx context.Context) (_ context.Context, finish func(error) error) {
	c.pool.statements.Add(1)
	ctx, cancel := context.WithTimeout(ctx, c.pool.deadline)
	return ctx, func(err error) error {
		cancel()
		if timedOut(err) || demoted(err) {
			c.pool.silences.Add(1)
		}
		if err != nil && c.inner.Conn().IsClosed() && !errors.Is(err, context.Canceled) {
			return unavailable{err}
		}
		return classify(err)
	}
}

func (c *conn) ExecContext(ctx context.Context, query string, args []driver.NamedValue) (driver.Result, error) {
	ctx, finish := c.begin(ctx)
	result, err := c.inner.ExecContext(ctx, query, args)
	return result, finish(err)
}

func (c *conn) QueryContext(ctx context.Context, query string, args []driver.NamedValue) (driver.Rows, error) {
	ctx, finish := c.begin(ctx)
	inner, err := c.inner.QueryContext(ctx, query, args)
	if err != nil {
		return nil, finish(err)
	}
	return rows{inner, finish}, nil
}

// CheckNamedValue mends text that PostgreSQL would refuse, since a phone's name can hold any bytes.
func (c *conn) CheckNamedValue(arg *driver.NamedValue) (err error) {
	arg.Value, err = driver.DefaultParameterConverter.ConvertValue(arg.Value)
	if text, ok := arg.Value.(string); ok {
		arg.Value = Text(text)
	}
	return err
}

// Text gives text as it is stored: with U+FFFD for NUL and for what is not UTF-8.
func Text(text string) string {
	return strings.ReplaceAll(strings.ToValidUTF8(text, "\uFFFD"), "\x00", "\uFFFD")
}

// ResetSession finds a connection that the server has ended, without the round trip of a ping.
func (c *conn) ResetSession(context.Context) error {
	if !c.IsValid() || c.hungUp() {
		return driver.ErrBadConn
	}
	return nil
}

func (c *conn) IsValid() bool {
	return !c.inner.Conn().IsClosed() && c.inner.Conn().PgConn().TxStatus() == 'I' && c.silences == c.pool.silences.Load()
}

// hungUp takes anything readable on an idle connection for the server's farewell.
func (c *conn) hungUp() (gone bool) {
	socket := c.inner.Conn().PgConn().Conn()
	if secure, ok := socket.(*tls.Conn); ok {
		socket = secure.NetConn()
	}
	system, ok := socket.(syscall.Conn)
	if !ok {
		return false
	}
	raw, err := system.SyscallConn()
	if err == nil {
		err = raw.Control(func(fd uintptr) {
			_, _, err := syscall.Recvfrom(int(fd), make([]byte, 1), syscall.MSG_PEEK|syscall.MSG_DONTWAIT)
			gone = !errors.Is(err, syscall.EAGAIN)
		})
	}
	return gone || err != nil
}

func (c *conn) Close() error { return c.inner.Close() }

func (c *conn) Begin() (driver.Tx, error) { return c.BeginTx(context.Background(), driver.TxOptions{}) }

func (c *conn) BeginTx(ctx context.Context, _ driver.TxOptions) (driver.Tx, error) {
	ctx, finish := c.begin(ctx)
	inner, err := c.inner.Conn().Begin(ctx)
	return tx{c, inner}, finish(err)
}

// Prepare does nothing, because pgx prepares and keeps every statement by itself.
func (c *conn) Prepare(query string) (driver.Stmt, error) {
	return statement{conn: c, query: query}, nil
}

type tx struct {
	conn  *conn
	inner pgx.Tx
}

func (t tx) Commit() error   { return t.end(t.inner.Commit) }
func (t tx) Rollback() error { return t.end(t.inner.Rollback) }

func (t tx) end(how func(context.Context) error) error {
	ctx, finish := t.conn.begin(context.Background())
	return finish(how(ctx))
}

type rows struct {
	driver.Rows
	finish func(error) error
}

func (r rows) Next(values []driver.Value) error {
	err := r.Rows.Next(values)
	if err == io.EOF { //nolint:errorlint // a wrapped one is a broken connection
		return err
	}
	return classify(err)
}

func (r rows) Close() error { return r.finish(r.Rows.Close()) }

type statement struct {
	driver.Stmt // database/sql calls only the methods below
	conn        *conn
	query       string
}

func (statement) Close() error  { return nil }
func (statement) NumInput() int { return -1 }

func (s statement) ExecContext(ctx context.Context, args []driver.NamedValue) (driver.Result, error) {
	return s.conn.ExecContext(ctx, s.query, args)
}

func (s statement) QueryContext(ctx context.Context, args []driver.NamedValue) (driver.Rows, error) {
	return s.conn.QueryContext(ctx, s.query, args)
}
