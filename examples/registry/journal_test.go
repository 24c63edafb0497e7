package main

import (
	"encoding/json"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-tmds/stm/tmds"
)

// putLine and deleteLine are lines of the journal.
func putLine(revision int, id string) string {
	return fmt.Sprintf(`{"revision":%d,"put":{"id":%q,"service":"web"}}`+"\n", revision, id)
}

func deleteLine(revision int, id string) string {
	return fmt.Sprintf(`{"revision":%d,"delete":%q}`+"\n", revision, id)
}

func segment(first int) string { return fmt.Sprintf("%s%020d", segmentPrefix, first) }

// dirWith returns a directory with these files.
func dirWith(t *testing.T, files map[string]string) string {
	dir := t.TempDir()
	for name, text := range files {
		require.NoError(t, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600))
	}
	return dir
}

// reopen restores a directory that should need no repair.
func reopen(t *testing.T, dir string) *store {
	t.Helper()
	s, err := restore(dir, func(message string) { t.Error(message) })
	require.NoError(t, err)
	return s
}

func state(t *testing.T, s *store) string {
	data, err := tmds.SnapshotResult(func(tx tmds.Tx) ([]byte, error) { return json.Marshal(s.snapshot(tx)) })
	require.NoError(t, err)
	return string(data)
}

func TestRestartEqualsState(t *testing.T) {
	dir := t.TempDir()
	for round := range 3 {
		s := reopen(t, dir)
		done := make(chan error)
		go func() { done <- s.journal(dir, 50) }()
		var writers sync.WaitGroup
		for w := range 4 {
			writers.Go(func() {
				for i := range 100 {
					assert.NoError(t, s.instances.Store(instance{ID: fmt.Sprint(i % 17), Service: fmt.Sprint(round, w, i)}))
					s.instances.Delete(fmt.Sprint(i % 5))
				}
			})
		}
		writers.Wait()
		s.pending.Close()
		require.NoError(t, <-done)

		require.Equal(t, state(t, s), state(t, reopen(t, dir)))
		require.FileExists(t, filepath.Join(dir, snapshotName))
		names, err := segments(dir)
		require.NoError(t, err)
		require.Len(t, names, 1, "the snapshot replaces the older segments")
		require.Zero(t, tmds.ReadStats().OpenSnapshots)
	}
}

func TestTornLastLineIsDroppedOnce(t *testing.T) {
	torn := putLine(2, "b")
	for _, size := range []int{1, len(torn) / 2, len(torn) - 1} {
		dir := dirWith(t, map[string]string{segment(1): putLine(1, "a") + torn[:size]})
		var messages []string
		s, err := restore(dir, func(message string) { messages = append(messages, message) })
		require.NoError(t, err)
		require.Len(t, messages, 1)
		require.Contains(t, messages[0], segment(1)+":2: dropped a torn last line")

		require.NoError(t, s.instances.Store(instance{ID: "c", Service: "web"}))
		s.pending.Close()
		require.NoError(t, s.journal(dir, 100))
		require.Equal(t, "a c", get(t, reopen(t, dir), "service=web"))
	}
}

func TestOtherDamageIsRefusedAndLeftAlone(t *testing.T) {
	for cause, files := range map[string]map[string]string{
		":2: invalid character":         {segment(1): putLine(1, "a") + "garbage\n" + putLine(3, "c")},
		":2: a change needs a revision": {segment(1): putLine(1, "a") + "{}\n" + putLine(2, "c")},
		":2: revision 3 follows 1":      {segment(1): putLine(1, "a") + putLine(3, "c")},
		":1: unexpected end":            {segment(1): `{"revision":1`, segment(2): putLine(2, "b")},
		snapshotName + ": unexpected":   {snapshotName: `{"revision":1`},
	} {
		dir := dirWith(t, files)
		_, err := restore(dir, func(message string) { t.Error(message) })
		require.ErrorContains(t, err, cause)
		for name, text := range files {
			data, err := os.ReadFile(filepath.Join(dir, name))
			require.NoError(t, err)
			require.Equal(t, text, string(data))
		}
	}
}

func TestJournalMayOverlapTheSnapshot(t *testing.T) {
	const third = `{"revision":3,"instances":[{"id":"b","service":"web"}]}`
	for want, files := range map[string]map[string]string{
		// A crash came before the covered segment was removed.
		"b c": {snapshotName: third, segment(1): putLine(1, "a") + putLine(2, "b"), segment(3): deleteLine(3, "a") + putLine(4, "c")},
		// A crash came before the journal had caught up with the snapshot.
		"b": {snapshotName: third, segment(1): putLine(1, "a")},
	} {
		require.Equal(t, want, get(t, reopen(t, dirWith(t, files)), "service=web"))
	}
}

func TestSaveWritesTheStateAtOpening(t *testing.T) {
	dir := t.TempDir()
	s := reopen(t, dir)
	require.NoError(t, s.instances.Store(instance{ID: "a", Service: "web"}))
	want, snap := state(t, s), tmds.OpenSnapshot()
	defer snap.Close()
	s.instances.Delete("a")
	require.NoError(t, s.save(dir, snap, nil))
	require.Equal(t, want, state(t, reopen(t, dir)))
}

func TestDiskFailureStopsTheServer(t *testing.T) {
	l, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	require.ErrorIs(t, newStore().serve(t.Context(), l, filepath.Join(t.TempDir(), "gone"), 1), os.ErrNotExist)
}
