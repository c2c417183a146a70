//go:build !linux

package media

func takePrecedence() {}
