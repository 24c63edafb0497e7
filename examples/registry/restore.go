package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/go-tmds/stm/tmds"
)

// restore returns the store that dir holds, or an empty one. Its later changes go to s.pending.
func restore(dir string, warn func(string)) (*store, error) {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, err
	}
	s := newStore()
	if err := s.load(filepath.Join(dir, snapshotName)); err != nil {
		return nil, err
	}
	names, err := segments(dir)
	if err != nil {
		return nil, err
	}
	for i, name := range names {
		if err := s.replay(name, i == len(names)-1, warn); err != nil {
			return nil, err
		}
	}
	s.durable.Store(s.revision.Load())
	s.instances.OnChange(s.record)
	return s, nil
}

// load reads the snapshot file, if there is one.
func (s *store) load(name string) error {
	data, err := os.ReadFile(name)
	if errors.Is(err, os.ErrNotExist) {
		return nil
	}
	if err != nil {
		return err
	}
	err = tmds.Atomically(func(tx tmds.Tx) error { return json.Unmarshal(data, s.snapshot(tx)) })
	if err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	return nil
}

// replay applies a segment. A crash can leave the last segment's last line without its newline.
// Nobody was told that this change was on disk, so it is cut off. Any other damage is an error.
func (s *store) replay(name string, last bool, warn func(string)) error {
	data, err := os.ReadFile(name)
	if err != nil {
		return err
	}
	number := 0
	for line := range bytes.Lines(data) {
		number++
		if last && !bytes.HasSuffix(line, []byte("\n")) {
			warn(fmt.Sprintf("%s:%d: dropped a torn last line of %d bytes", name, number, len(line)))
			return truncate(name, len(data)-len(line))
		}
		if err := s.apply(line); err != nil {
			return fmt.Errorf("%s:%d: %w", name, number, err)
		}
	}
	return nil
}

// apply makes the change in one line of the journal, unless the snapshot had it already.
func (s *store) apply(line []byte) error {
	var c change
	if err := json.Unmarshal(line, &c); err != nil {
		return err
	}
	switch have := s.revision.Load(); {
	case c.Revision < 1 || (c.Put == nil) == (c.Delete == ""):
		return errors.New("a change needs a revision, and either put or delete")
	case c.Revision <= have:
		return nil
	case c.Revision > have+1:
		return fmt.Errorf("revision %d follows %d: changes are missing", c.Revision, have)
	}
	s.revision.Store(c.Revision)
	if c.Put != nil {
		return s.instances.Store(*c.Put)
	}
	s.instances.Delete(c.Delete)
	return nil
}

// truncate cuts a file to size, durably.
func truncate(name string, size int) error {
	f, err := os.OpenFile(name, os.O_WRONLY, 0)
	if err != nil {
		return err
	}
	return errors.Join(f.Truncate(int64(size)), f.Sync(), f.Close())
}
