//go:build !linux

package media

import "time"

func takePrecedence() {}

func sleepInKernel(until time.Time) { time.Sleep(time.Until(until)) }
