package main

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

// With this variable set, the test binary is the command.
const asCommand = "TMDSVET_TEST_AS_COMMAND"

func TestMain(m *testing.M) {
	if os.Getenv(asCommand) != "" {
		main()
	}
	m.Run()
}

const (
	wrong = `package user

import (
	"example.com/user/audit"
	"github.com/go-tmds/stm/tmds"
)

func Reset(tx tmds.Tx, v *tmds.Var[int]) {
	v.Store(0)
	tx.OnCommit(audit.Note)
}
`
	diagnostic = "user.go:9:2: v.Store runs outside the transaction: use In(tx).Store"

	// Only a fact can tell package user what Note does.
	audit = `package audit

import "github.com/go-tmds/stm/tmds"

var notes tmds.Var[int]

func Note() { notes.Store(1) }
`
	fromFact = "user.go:10:2: notes.Store, reached through audit.Note, runs outside the transaction"
)

var correct = strings.Replace(wrong, "v.Store", "v.In(tx).Store", 1)

// A module is the directory of a user's module that imports this checkout.
type module string

func newModule(t *testing.T, source string) module {
	t.Helper()
	library, err := filepath.Abs("..")
	require.NoError(t, err)
	dir := t.TempDir()
	require.NoError(t, os.Mkdir(filepath.Join(dir, "audit"), 0o700))
	for name, text := range map[string]string{
		"go.mod":         "module example.com/user\n\ngo 1.25.0\n",
		"go.work":        fmt.Sprintf("go 1.25.0\n\nuse .\nuse %q\n", filepath.ToSlash(library)),
		"user.go":        source,
		"audit/audit.go": audit,
	} {
		require.NoError(t, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600))
	}
	return module(dir)
}

func (m module) run(args ...string) (string, error) {
	cmd := exec.Command(args[0], args[1:]...)
	cmd.Dir = string(m)
	cmd.Env = append(cmd.Environ(), asCommand+"=1", "GOWORK=auto")
	out, err := cmd.CombinedOutput()
	return string(out), err
}

func command(t *testing.T) string {
	t.Helper()
	path, err := os.Executable()
	require.NoError(t, err)
	return path
}

func TestWaysOfRunning(t *testing.T) {
	for name, args := range map[string][]string{
		"alone":   {command(t), "./..."},
		"vettool": {"go", "vet", "-vettool=" + command(t), "./..."},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			out, err := newModule(t, strings.Replace(wrong, "tx.OnCommit(audit.Note)", "audit.Note()", 1)).run(args...)
			require.Error(t, err, out)
			require.Equal(t, 1, strings.Count(out, diagnostic), out)
			require.Equal(t, 1, strings.Count(out, fromFact), out)

			out, err = newModule(t, correct).run(args...)
			require.NoError(t, err, out)
			require.NotContains(t, out, "user.go")
		})
	}
}

func TestFixFlag(t *testing.T) {
	t.Parallel()
	m := newModule(t, wrong)
	out, err := m.run(command(t), "-fix", "./...")
	require.NoError(t, err, out)
	fixed, err := os.ReadFile(filepath.Join(string(m), "user.go"))
	require.NoError(t, err)
	require.Equal(t, correct, string(fixed))
}

func TestCodeThatDoesNotCompile(t *testing.T) {
	t.Parallel()
	out, err := newModule(t, wrong+"var _ = missing\n").run(command(t), "./...")
	require.Error(t, err, out)
	require.Contains(t, out, "undefined: missing")
	require.NotContains(t, out, "panic")
}
