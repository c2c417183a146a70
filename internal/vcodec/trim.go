package vcodec

/*
#include <stdlib.h>
#ifdef __GLIBC__
#include <malloc.h>
static void fix_thresholds(void) { mallopt(M_MMAP_THRESHOLD, 128 << 10); }
static void trim(void) { malloc_trim(0); }
#else
static void fix_thresholds(void) {}
static void trim(void) {}
#endif
*/
import "C"

import (
	"sync/atomic"
	"time"
)

const trimDelay = 5 * time.Second

var trimDue atomic.Bool

// Left alone, glibc raises its thresholds to the largest block freed, and each thread's arena then
// keeps up to twice that at its top, where malloc_trim does not reach. See mallopt(3).
func init() { C.fix_thresholds() }

// trimSoon gives the system the memory that closed codecs have freed. glibc would keep the peak of
// each of its arenas, and a codec takes from whichever thread runs it.
func trimSoon() {
	if trimDue.CompareAndSwap(false, true) {
		time.AfterFunc(trimDelay, func() {
			trimDue.Store(false)
			C.trim()
		})
	}
}
