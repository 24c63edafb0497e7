package main

import (
	"errors"
	"go/parser"
	"go/token"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestEveryMistakeStillApplies(t *testing.T) {
	o, err := planted(mistakes)
	require.NoError(t, err)
	for _, m := range mistakes {
		file, _, _ := strings.Cut(m.file, ":")
		text, err := o.Read(file)
		require.NoError(t, err)
		require.Contains(t, text, `sched.Planted == "`+m.name+`"`)
		_, err = parser.ParseFile(token.NewFileSet(), m.file, text, parser.SkipObjectResolution)
		require.NoError(t, err, m.name)
	}
}

func TestOnlyAFailingScheduleCounts(t *testing.T) {
	const failed = "--- FAIL: TestSchedules (0.01s)\n    --- FAIL: TestSchedules/a/b (0.01s)\n        explore_test.go:9: "
	exit := errors.New("exit status 1")
	for _, c := range []struct {
		output  string
		err     error
		verdict string
		caught  bool
	}{
		{"ok", nil, "SURVIVED", false},
		{"FAIL [build failed]", exit, "NOT TESTED: exit status 1", false},
		{failed + "no run reached park\n", exit, "NOT TESTED: exit status 1", false},
		{failed + "deadlock\n go run ./internal/check/explore -run x -replay s-3.1\n", exit, "caught by a/b: deadlock", true},
	} {
		verdict, caught := judge(c.output, c.err)
		require.Equal(t, c.verdict, verdict)
		require.Equal(t, c.caught, caught)
	}
}

func TestChoose(t *testing.T) {
	chosen, err := choose("^quiesce/sweeps")
	require.NoError(t, err)
	require.Len(t, chosen, 1)
	_, err = choose("no such mistake")
	require.ErrorContains(t, err, "no mistake matches")
	_, err = choose("(")
	require.Error(t, err)
}
