package media

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"sync"
	"sync/atomic"
	"syscall"

	"github.com/focus/focus/internal/media/udp"
)

// portRange hands out pairs of ports in rotation, so that a new call does not
// get the stray packets of the one before.
type portRange struct {
	fence
	opening sync.Mutex
	next    int
}

func (r *portRange) init(lowest, highest int) error {
	r.first = lowest + lowest%2
	if lowest < 1 || highest > 65535 || r.first+1 > highest {
		return fmt.Errorf("RTP ports %d-%d: the range must lie in 1-65535 and hold an even port and the next", lowest, highest)
	}
	r.bound, r.aimed = make([]atomic.Pointer[netip.Addr], (highest-r.first+1)/2), map[netip.AddrPort]int{}
	r.next = rand.IntN(len(r.bound))
	return nil
}

// open binds the next free pair, skipping ports that other programs hold.
func (r *portRange) open(local netip.Addr) (port int, data, control *udp.Socket, err error) {
	r.opening.Lock()
	defer r.opening.Unlock()
	for range r.bound {
		pair := r.next
		r.next = (r.next + 1) % len(r.bound)
		if r.bound[pair].Load() != nil {
			continue
		}
		port = r.first + 2*pair
		data, control, err = listenPair(local, uint16(port))
		switch {
		case err == nil && r.claim(pair, local):
			return port, data, control, nil
		case err == nil:
			data.Close()
			control.Close()
		case errors.Is(err, syscall.EMFILE), errors.Is(err, syscall.ENFILE):
			return 0, nil, nil, fmt.Errorf("%w: %w", ErrNoPort, err)
		case !errors.Is(err, udp.ErrInUse):
			return 0, nil, nil, fmt.Errorf("open RTP port %d on %s: %w", port, local, err)
		}
	}
	return 0, nil, nil, ErrNoPort
}

func listenPair(local netip.Addr, port uint16) (data, control *udp.Socket, err error) {
	if data, err = udp.Listen(netip.AddrPortFrom(local, port)); err != nil {
		return nil, nil, err
	}
	if control, err = udp.Listen(netip.AddrPortFrom(local, port+1)); err != nil {
		data.Close()
		return nil, nil, err
	}
	return data, control, nil
}
