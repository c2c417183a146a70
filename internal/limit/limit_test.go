package limit

import (
	"errors"
	"log/slog"
	"net"
	"net/netip"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

func nth(n int) netip.Addr {
	return netip.AddrFrom4([4]byte{198, 18 + byte(n>>16), byte(n >> 8), byte(n)})
}

func TestAQuotaBindsEachStrangerAndAllOfThem(t *testing.T) {
	q := NewQuota(netip.Addr.IsLoopback, 2, 5)
	var releases []func()
	for _, c := range []struct {
		from string
		want error
	}{
		{"192.0.2.1", nil}, {"::ffff:192.0.2.1", nil}, {"192.0.2.1", ErrSource},
		{"2001:db8::1", nil}, {"2001:db8::2", nil}, {"2001:db8::3", ErrSource},
		{"2001:db8:0:1::1", nil}, {"192.0.2.2", ErrTotal},
		{"127.0.0.1", nil}, {"127.0.0.1", nil}, {"::ffff:127.0.0.1", nil},
	} {
		release, err := q.Take(netip.MustParseAddr(c.from), 1)
		if releases = append(releases, release, release); !errors.Is(err, c.want) {
			t.Errorf("%s: got %v, want %v", c.from, err, c.want)
		}
	}
	for _, release := range releases {
		release()
	}
	if q.total != 0 || len(q.held) != 0 || q.Refused() != 3 {
		t.Errorf("%d held by %v, after %d refusals", q.total, q.held, q.Refused())
	}
}

func TestAListenerHasATotalEvenForTheKnown(t *testing.T) {
	socket, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		t.Fatal(err)
	}
	l := Listen(socket, nil, 1)
	defer l.Close()
	first, err := net.Dial("tcp", l.Addr().String())
	if err != nil {
		t.Fatal(err)
	}
	defer first.Close()
	held, err := l.Accept()
	if err != nil {
		t.Fatal(err)
	}
	done := make(chan error)
	go func() { _, err := l.Accept(); done <- err }()
	if second, err := net.Dial("tcp", l.Addr().String()); err == nil { // or the reset was quicker
		_, _ = second.Read(make([]byte, 1))
		_ = second.Close()
	}
	_, _, _ = held.Close(), held.Close(), l.Close()
	err = <-done
	if open, refused := l.Counts(); open != 0 || refused != 1 || err == nil {
		t.Errorf("%d open, %d refused, and then %v", open, refused, err)
	}
}

func TestAPaceRemembersFewSources(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p, allowed := NewPace(3, time.Second), 0
		for n := range 2 * maxSources {
			if p.Spend(nth(n)) {
				allowed++
			}
		}
		if allowed != maxSources+3 || len(p.whole) != maxSources+1 {
			t.Errorf("%d allowed, %d remembered", allowed, len(p.whole))
		}
		time.Sleep(4 * time.Second)
		if !p.Spend(nth(0)) || len(p.whole) != 1 {
			t.Errorf("%d remembered after a rest", len(p.whole))
		}
	})
}

func TestForgedFailuresCrowdOutNoBan(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var log strings.Builder
		f := NewFailures(slog.New(slog.NewTextHandler(&log, nil)), netip.Addr.IsLoopback)
		for n := range 5000 {
			f.Note(Attempt{Kind: SIPPassword, Source: nth(n), Target: strings.Repeat("x", 60_000)})
			f.Note(Attempt{Kind: SignIn, Source: nth(0), Proven: true})
		}
		f.Note(Attempt{Kind: SIPPIN, Source: nth(1), Proven: true, Target: "1\n2"})
		text := log.String()
		if strings.Count(text, "\n") != 100+30+1 || len(text) > 50_000 || !strings.HasSuffix(text, `kind=sip-pin source=198.18.0.1 ban=true target="1\n2"`+"\n") {
			t.Errorf("%d lines in %d bytes, which end in %s", strings.Count(text, "\n"), len(text), text[len(text)-200:])
		}
	})
}

func TestAHushPacesOnlyItsOwnLines(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var out strings.Builder
		log := slog.New(NewHush(slog.NewTextHandler(&out, nil), "refused"))
		for range 300 {
			log.With("call", 1).Info("refused", "to", strings.Repeat("é", 10_000))
			log.Info("joined")
		}
		time.Sleep(time.Second)
		log.Info("refused again")
		text := out.String()
		if strings.Count(text, "refused") != 101 || strings.Count(text, "joined") != 300 || len(text) > 60_000 || !strings.HasSuffix(text, " skipped=200\n") {
			t.Errorf("%d bytes, which end in %s", len(text), text[len(text)-200:])
		}
	})
}
