package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"strings"

	"github.com/go-tmds/stm/tmds"
	"github.com/go-tmds/stm/tmds/deque"
	"github.com/go-tmds/stm/tmds/table"
)

// A data directory holds a snapshot and the journal's segments. A segment has one change to a
// line, and is named after its first revision, so that the names sort in the order of the changes.
const (
	snapshotName  = "snapshot.json"
	segmentPrefix = "journal-"
)

// A snapshot is the form of the snapshot file. Its fields are views, so it encodes the store as one
// transaction sees it, or decodes into that transaction.
type snapshot struct {
	Revision  tmds.TxVar[int]                 `json:"revision"`
	Instances table.TxTable[string, instance] `json:"instances"`
}

func (s *store) snapshot(tx tmds.Tx) *snapshot {
	return &snapshot{s.revision.In(tx), s.instances.In(tx)}
}

// journal writes the store's changes to dir, until s.pending is closed and empty or the disk fails.
// After every perSegment changes it starts a new segment, and saves a snapshot in the background.
// A save that fails is reported when the next is due, and loses nothing: its segments stay.
func (s *store) journal(dir string, perSegment int) error {
	saved := make(chan error, 1) // holds the last save's result whenever none is running
	saved <- nil
	for {
		err := s.writeSegment(dir, perSegment)
		if errors.Is(err, deque.ErrClosed) {
			return <-saved
		}
		err = errors.Join(err, <-saved)
		if err != nil {
			return err
		}
		covered, err := segments(dir)
		if err != nil {
			return err
		}
		// The snapshot has every change in those segments. It may also have some that are
		// still pending, which the next segment will repeat.
		snap := tmds.OpenSnapshot()
		go func() {
			err := s.save(dir, snap, covered)
			snap.Close()
			saved <- err
		}()
	}
}

// writeSegment writes at least n changes to a new segment. Those that wait together share one sync.
func (s *store) writeSegment(dir string, n int) error {
	name := filepath.Join(dir, fmt.Sprintf("%s%020d", segmentPrefix, s.durable.Load()+1))
	f, err := os.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
	if err != nil {
		return err
	}
	defer f.Close() //nolint:errcheck // every write has been synced
	if err := syncDir(dir); err != nil {
		return err
	}
	lines := json.NewEncoder(f)
	for n > 0 {
		batch, err := tmds.Result(s.takePending)
		if err != nil {
			return err
		}
		for _, c := range batch {
			if err := lines.Encode(c); err != nil {
				return err
			}
		}
		if err := f.Sync(); err != nil {
			return err
		}
		s.durable.Store(batch[len(batch)-1].Revision)
		n -= len(batch)
	}
	return nil
}

// takePending waits for a change, and takes all that there are.
func (s *store) takePending(tx tmds.Tx) ([]change, error) {
	pending := s.pending.In(tx)
	batch := []change{pending.TakeFront()}
	for pending.Len() > 0 {
		batch = append(batch, pending.TakeFront())
	}
	return batch, nil
}

// save replaces the snapshot file with snap's state, and then removes the segments that it covers.
func (s *store) save(dir string, snap *tmds.Snap, covered []string) error {
	name := filepath.Join(dir, snapshotName)
	f, err := os.OpenFile(name+".new", os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o600)
	if err != nil {
		return err
	}
	err = snap.View(func(tx tmds.Tx) error { return json.NewEncoder(f).Encode(s.snapshot(tx)) })
	if err := errors.Join(err, f.Sync(), f.Close()); err != nil {
		return err
	}
	if err := os.Rename(f.Name(), name); err != nil {
		return err
	}
	if err := syncDir(dir); err != nil {
		return err
	}
	for _, segment := range covered {
		if err := os.Remove(segment); err != nil {
			return err
		}
	}
	return nil
}

// segments returns the paths of the journal's segments, oldest first.
func segments(dir string) (names []string, err error) {
	files, err := os.ReadDir(dir)
	for _, f := range files {
		if strings.HasPrefix(f.Name(), segmentPrefix) {
			names = append(names, filepath.Join(dir, f.Name()))
		}
	}
	return names, err
}

// syncDir makes the names in dir durable. Windows has no way to.
func syncDir(dir string) error {
	if runtime.GOOS == "windows" {
		return nil
	}
	f, err := os.Open(dir)
	if err != nil {
		return err
	}
	return errors.Join(f.Sync(), f.Close())
}
