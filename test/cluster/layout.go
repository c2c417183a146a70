package main

import (
	"context"
	"errors"
	"fmt"
	"net"
	"syscall"
)

// layout is the ports. Each node takes the next SIP port but one, the next HTTP port, and a share of the media ports.
type layout struct {
	proxy, sip, http, rtp, rtpEach int
}

func (l layout) sipOf(node int) int { return l.sip + 2*node }

// check fails if a port is taken, since whatever answers there would pass for part of the cluster.
func (l layout) check(ctx context.Context) error {
	err := free(ctx, "-sip", l.proxy)
	for i := 0; i < nodes && err == nil; i++ {
		err = errors.Join(free(ctx, "-node-sip", l.sipOf(i)), free(ctx, "-http", l.http+i))
	}
	return err
}

func free(ctx context.Context, flag string, port int) error {
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", loopback(port))
	switch {
	case errors.Is(err, syscall.EADDRINUSE):
		return fmt.Errorf("%s is in use; stop what has it, or try: make cluster PORTS='%s %d'", loopback(port), flag, port+100)
	case err != nil:
		return fmt.Errorf("%s: %w", flag, err)
	}
	return listener.Close()
}

func loopback(port int) string { return fmt.Sprint("127.0.0.1:", port) }
