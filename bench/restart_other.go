//go:build !unix

package main

import (
	"os"
	"os/exec"
	"os/signal"

	"github.com/go-tmds/stm/bench/internal/harness"
)

// restart runs the command again under another clock. It returns only if it cannot.
func restart(clock string, args []string) error {
	self, err := os.Executable()
	if err != nil {
		return err
	}
	cmd := exec.Command(self, args...)
	cmd.Env = append(os.Environ(), harness.ClockEnv+"="+clock)
	cmd.Stdout, cmd.Stderr = os.Stdout, os.Stderr
	// The console sends Ctrl-C to both processes. Outlive it, to let the child print.
	signal.Notify(make(chan os.Signal, 1), os.Interrupt)
	if err := cmd.Run(); cmd.ProcessState == nil {
		return err
	}
	os.Exit(cmd.ProcessState.ExitCode())
	return nil
}
