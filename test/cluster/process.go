package main

import (
	"bufio"
	"context"
	"fmt"
	"net"
	"os/exec"
	"slices"
	"syscall"
	"time"
)

// process is a child whose lines are printed under its name. The others go on if it dies.
type process struct {
	name  string
	cmd   *exec.Cmd
	ended chan struct{}
}

func start(name string, env []string, program string, args []string, moreEnv ...string) (*process, error) {
	p := &process{name: name, cmd: exec.Command(program, args...), ended: make(chan struct{})}
	p.cmd.Env = slices.Concat(env, moreEnv)
	// In a group of its own it does not get the terminal's Ctrl-C, so everything stops in order.
	p.cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true, Pdeathsig: syscall.SIGTERM}
	output, err := p.cmd.StdoutPipe()
	if err != nil {
		return nil, err
	}
	p.cmd.Stderr = p.cmd.Stdout
	if err := p.cmd.Start(); err != nil {
		return nil, err
	}
	go func() {
		defer close(p.ended)
		for lines := bufio.NewReader(output); ; {
			line, err := lines.ReadString('\n')
			if err != nil {
				break
			}
			fmt.Printf("%-8s | %s", name, line)
		}
		_ = p.cmd.Wait()
		fmt.Printf("%-8s | ended: %s\n", name, p.cmd.ProcessState)
	}()
	return p, nil
}

func (p *process) await(ctx context.Context, up func() bool) error {
	for limit := time.After(patience); ; {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-p.ended:
			return fmt.Errorf("%s ended while starting", p.name)
		case <-limit:
			return fmt.Errorf("%s did not start within %s", p.name, patience)
		case <-time.After(100 * time.Millisecond):
			if up() {
				return nil
			}
		}
	}
}

func (p *process) stop() {
	_ = p.cmd.Process.Signal(syscall.SIGTERM)
	select {
	case <-p.ended:
	case <-time.After(patience):
		_ = syscall.Kill(-p.cmd.Process.Pid, syscall.SIGKILL)
		<-p.ended
	}
}

func listening(ctx context.Context, addr string) bool {
	conn, err := new(net.Dialer).DialContext(ctx, "tcp", addr)
	return err == nil && conn.Close() == nil
}
