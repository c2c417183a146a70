package postgres

import (
	"cmp"
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5/stdlib"
)

const (
	defaultDeadline = 10 * time.Second
	maxIdleTime     = time.Minute
	// A node that freezes or is cut off inside a transaction loses its locks before others' statements give up.
	sessionSettings = `SET idle_in_transaction_session_timeout = '5s'; SET default_transaction_isolation = 'read committed';
		SET jit = off; SELECT current_setting('server_encoding')`
)

// Options configures a pool.
type Options struct {
	URL        string
	Size       int
	Deadline   time.Duration  // of a statement, and twice that of connecting; the default is 10 s
	Statements *atomic.Uint64 // counts every round trip, if not nil
}

// Open makes a pool, which connects when it is first used.
func Open(opts Options) (*sql.DB, error) {
	config, err := parse(opts.URL)
	if err != nil {
		return nil, err
	}
	c := &connector{deadline: cmp.Or(opts.Deadline, defaultDeadline), statements: cmp.Or(opts.Statements, new(atomic.Uint64))}
	config.ConnectTimeout = cmp.Or(config.ConnectTimeout, c.deadline/2) // for each host of the URL
	config.RuntimeParams["application_name"] = cmp.Or(config.RuntimeParams["application_name"], "focus")
	config.RuntimeParams["client_encoding"] = "UTF8"
	c.Connector = stdlib.GetConnector(*config)
	db := sql.OpenDB(c)
	db.SetMaxOpenConns(opts.Size)
	db.SetMaxIdleConns(opts.Size)
	db.SetConnMaxIdleTime(maxIdleTime)
	return db, nil
}

type connector struct {
	driver.Connector
	deadline   time.Duration
	statements *atomic.Uint64

	silences atomic.Uint64             // how often an answer did not come; connections from before are given up
	silent   atomic.Pointer[time.Time] // when the last attempt to connect gave up waiting, if it did
	probing  atomic.Bool
}

// Connect lets only one caller at a time wait for a silent server, so that the rest do not pile up.
// It pauses between attempts, because database/sql connects for its waiting callers one by one.
func (c *connector) Connect(ctx context.Context) (driver.Conn, error) {
	if since := c.silent.Load(); since != nil {
		if time.Since(*since) < c.deadline/20 || !c.probing.CompareAndSwap(false, true) {
			return nil, errSilent
		}
		defer c.probing.Store(false)
	}
	inner, err := c.Connector.Connect(ctx)
	if err != nil && ctx.Err() != nil {
		return nil, classify(err)
	}
	if timedOut(err) {
		c.silent.Store(new(time.Now()))
	} else {
		c.silent.Store(nil)
	}
	if err != nil {
		return nil, classify(err)
	}
	cn := &conn{inner: inner.(*stdlib.Conn), pool: c, silences: c.silences.Load()}
	if err := cn.setUp(ctx); err != nil {
		return nil, errors.Join(err, cn.Close())
	}
	return cn, nil
}

func (c *conn) setUp(ctx context.Context) error {
	ctx, finish := c.begin(ctx)
	results, err := c.inner.Conn().PgConn().Exec(ctx, sessionSettings).ReadAll()
	if err := finish(err); err != nil {
		return err
	}
	if encoding := string(results[len(results)-1].Rows[0][0]); encoding != "UTF8" {
		return fmt.Errorf("its encoding is %s; create it with ENCODING 'UTF8'", encoding)
	}
	return nil
}
