//go:build unix

package main

import (
	"os"
	"syscall"

	"github.com/go-tmds/stm/bench/internal/harness"
)

// restart runs the command again under another clock. It returns only if it cannot.
func restart(clock string, args []string) error {
	self, err := os.Executable()
	if err != nil {
		return err
	}
	if err := os.Setenv(harness.ClockEnv, clock); err != nil {
		return err
	}
	return syscall.Exec(self, append([]string{os.Args[0]}, args...), os.Environ())
}
