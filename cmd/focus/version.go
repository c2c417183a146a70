package main

import (
	"fmt"
	"runtime"
	"runtime/debug"
)

// packageVersion is set by the package's build.
var packageVersion string

// version is the package's, or what Go stamps into the binary: a tag, or the time and hash of the commit.
func version() string {
	if packageVersion != "" {
		return packageVersion
	}
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
		return info.Main.Version
	}
	return "(devel)"
}

func versionLine() string {
	return fmt.Sprintf("focus %s %s %s/%s", version(), runtime.Version(), runtime.GOOS, runtime.GOARCH)
}
