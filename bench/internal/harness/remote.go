package harness

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	ossignal "os/signal"
	"path/filepath"
)

// A subject with a Clock or a Variant lives in a child process: this program again,
// with the same arguments and so the same rows. The parent writes one hosting and
// then trials to the child's standard input, and reads a reply to each.

const (
	// ClockEnv is the variable from which the library takes its clock.
	ClockEnv = "TMDS_CLOCK"
	hostEnv  = "TMDS_BENCH_HOST"
)

// A hosting tells a child which subject to build.
type hosting struct {
	Row, Subject string
	Seed         uint64
}

type reply struct {
	Outcome outcome
	Err     string
	Clock   string // the clock in use, which need not be the one asked for
}

// remote is the parent's end.
type remote struct {
	clock string // from the latest reply
	cmd   *exec.Cmd
	enc   *json.Encoder
	dec   *json.Decoder
}

// buildVariants builds each variant that rows need. They last until remove is called.
func (s *session) buildVariants(ctx context.Context, rows []Row) (remove func(), _ error) {
	var dirs []string
	remove = func() {
		for _, dir := range dirs {
			_ = os.RemoveAll(dir) // at worst a temporary file stays
		}
	}
	s.executables = make(map[*Variant]string)
	for _, row := range rows {
		for _, sub := range row.Subjects {
			v := sub.Variant
			if v == nil || s.executables[v] != "" {
				continue
			}
			s.show("compiling " + v.Name)
			dir, err := os.MkdirTemp("", "tmds-bench")
			if err != nil {
				return remove, err
			}
			dirs = append(dirs, dir)
			s.executables[v] = filepath.Join(dir, v.Name+".exe") // Windows needs the suffix
			if err := v.Build(ctx, s.executables[v]); err != nil {
				return remove, fmt.Errorf("%s: %s: %w", row.Name, sub.Name, cmp.Or(ctx.Err(), err))
			}
		}
	}
	return remove, nil
}

func (s *session) startRemote(row Row, sub Subject) (runner, error) {
	self, err := os.Executable()
	if err != nil {
		return nil, err
	}
	cmd := exec.Command(cmp.Or(s.executables[sub.Variant], self), os.Args[1:]...)
	cmd.Env = append(os.Environ(), hostEnv+"=1")
	if sub.Clock != "" {
		cmd.Env = append(cmd.Env, ClockEnv+"="+sub.Clock)
	}
	cmd.Stderr = os.Stderr
	in, err := cmd.StdinPipe()
	if err != nil {
		return nil, err
	}
	out, err := cmd.StdoutPipe()
	if err != nil {
		return nil, err
	}
	if err := cmd.Start(); err != nil {
		return nil, err
	}
	r := &remote{cmd: cmd, enc: json.NewEncoder(in), dec: json.NewDecoder(out)}
	if _, err := r.call(hosting{Row: row.Name, Subject: sub.Name, Seed: s.Seed}); err != nil {
		r.close()
		return nil, err
	}
	return r, nil
}

func (r *remote) call(request any) (outcome, error) {
	var rep reply
	if err := errors.Join(r.enc.Encode(request), r.dec.Decode(&rep)); err != nil {
		return outcome{}, fmt.Errorf("child process: %w", err)
	}
	if rep.Err != "" {
		return outcome{}, errors.New(rep.Err)
	}
	r.clock = rep.Clock
	return rep.Outcome, nil
}

func (r *remote) run(_ context.Context, t trial) (outcome, error) { return r.call(t) }

func (r *remote) close() {
	_ = r.cmd.Process.Kill() // it may have died already
	_ = r.cmd.Wait()         // reports only that it was killed
}

// Hosting reports whether this process was started to host a subject, in
// which case it should call [Host] instead of [Run].
func Hosting() bool { return os.Getenv(hostEnv) != "" }

// Host serves the parent process with one subject out of rows.
func Host(rows []Row) error {
	ossignal.Ignore(os.Interrupt) // Ctrl-C is for the parent to handle
	enc, dec := json.NewEncoder(os.Stdout), json.NewDecoder(os.Stdin)
	var h hosting
	if err := dec.Decode(&h); err != nil {
		return err
	}
	l, err := h.build(rows)
	for out := (outcome{}); ; {
		if err != nil {
			return enc.Encode(reply{Err: err.Error()})
		}
		finishGC() // the next turn is another process's
		clock, _ := Clock()
		if err := enc.Encode(reply{Outcome: out, Clock: clock}); err != nil {
			return err
		}
		var t trial
		if err := dec.Decode(&t); errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		out, err = l.run(context.Background(), t)
	}
}

func (h hosting) build(rows []Row) (local, error) {
	for _, row := range rows {
		for _, sub := range row.Subjects {
			if row.Name == h.Row && sub.Name == h.Subject {
				return local{Instance: sub.New(h.Seed)}, nil
			}
		}
	}
	return local{}, errors.New("the child process has no such subject")
}
