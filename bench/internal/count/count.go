// Package count counts the instructions of basic operations, with valgrind's
// callgrind. A count repeats to a few percent on a busy machine, where a time
// does not. It says nothing of cache misses, fences or contention.
package count

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"sync"

	"github.com/go-tmds/stm/bench/internal/count/ops"
	"github.com/go-tmds/stm/bench/internal/harness"
)

// Rows returns a row for each operation, in the checkout that holds the working
// directory. Unless against is empty, it names a commit or another checkout to count too.
func Rows(against string) []harness.Row {
	libraries := []library{{name: "tmds"}}
	if against != "" {
		libraries = append(libraries, library{name: "tmds@" + strings.Join(strings.Fields(against), "_"), source: against})
	}
	rows := make([]harness.Row, len(ops.All))
	for i, op := range ops.All {
		rows[i] = harness.Row{Name: "count/" + op.Name, Unit: "instructions"}
	}
	for _, l := range libraries {
		all := sync.OnceValues(l.count) // one run of valgrind serves every row
		for i := range rows {
			rows[i].Subjects = append(rows[i].Subjects, harness.Subject{Name: l.name, Cost: func() (float64, error) {
				counts, err := all()
				if err != nil {
					return 0, err
				}
				return counts[i], nil
			}})
		}
	}
	return rows
}

// count returns the instructions of each of ops.All.
func (l library) count() (_ []float64, err error) {
	valgrind, err := exec.LookPath("valgrind")
	if err != nil {
		return nil, errors.New("counting instructions needs valgrind, which is not on the PATH: install it, as with apt-get install valgrind")
	}
	scratch, err := os.MkdirTemp("", "tmds-count")
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(scratch)) }()

	program, err := l.build(scratch)
	if err != nil {
		return nil, err
	}
	cmd := exec.Command(valgrind, "--quiet", "--tool=callgrind", "--dump-before=main.mark", "--callgrind-out-file="+dumpName, program)
	// With one P the runtime has no idle threads that spin, and callgrind cannot follow preemption by signals.
	cmd.Env = append(os.Environ(), "GOMAXPROCS=1", "GODEBUG=asyncpreemptoff=1")
	if _, err := output(scratch, cmd); err != nil {
		return nil, err
	}
	return readDumps(scratch)
}

// Callgrind adds a number to dumpName, from 1, for each call of mark.
const dumpName = "callgrind.out"

var summary = regexp.MustCompile(`(?m)^summary: (\d+)$`)

// readDumps returns the instructions a step of each operation. The odd dumps hold
// what ran between operations.
func readDumps(dir string) ([]float64, error) {
	counts := make([]float64, len(ops.All))
	for i, op := range ops.All {
		dump, err := os.ReadFile(filepath.Join(dir, fmt.Sprint(dumpName, ".", 2*i+2)))
		if err != nil {
			return nil, fmt.Errorf("callgrind did not count %s: %w", op.Name, err)
		}
		match := summary.FindSubmatch(dump)
		if match == nil {
			return nil, fmt.Errorf("callgrind's count of %s has no summary", op.Name)
		}
		total, err := strconv.ParseFloat(string(match[1]), 64)
		if err != nil {
			return nil, err
		}
		counts[i] = total / ops.Steps
	}
	return counts, nil
}

// output runs cmd in dir, and returns what it prints. An error includes its complaint.
func output(dir string, cmd *exec.Cmd) (string, error) {
	var stderr bytes.Buffer
	cmd.Dir, cmd.Stderr = dir, &stderr
	out, err := cmd.Output()
	if err != nil {
		return "", fmt.Errorf("%s %s: %w: %s", filepath.Base(cmd.Path), cmd.Args[1], err, bytes.TrimSpace(stderr.Bytes()))
	}
	return strings.TrimSpace(string(out)), nil
}
