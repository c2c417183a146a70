package vcodec

/*
#include <stdlib.h>
#ifdef __GLIBC__
#include <malloc.h>
static void trim(void) { malloc_trim(0); }
#else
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
