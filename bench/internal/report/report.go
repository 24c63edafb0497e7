// Package report turns measurements into tables, data files and charts.
package report

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"runtime"
	"runtime/debug"
	"slices"
	"strings"
	"time"

	"github.com/klauspost/cpuid/v2"

	"github.com/go-tmds/stm/bench/internal/harness"
)

// A Report is all that one invocation measured. Its JSON form holds every
// sample, so any other format can be made from it later.
type Report struct {
	Command  string        `json:"command"`
	Machine  Machine       `json:"machine"`
	Duration time.Duration `json:"durationNs"`
	Reps     int           `json:"reps"`
	Seed     uint64        `json:"seed"`
	// Stopped says why the run ended early, if it did.
	Stopped string           `json:"stopped,omitempty"`
	Results []harness.Result `json:"results"`
	// Targets has those of rows that did not run as well, so that a mean over
	// part of a group is not taken for the whole.
	Targets []RowTarget `json:"targets,omitempty"`
}

// A RowTarget is a target and the row that it belongs to.
type RowTarget struct {
	Row string `json:"row"`
	harness.Target
}

// Machine describes where a report was measured.
type Machine struct {
	CPU         string   `json:"cpu"`
	Procs       int      `json:"gomaxprocs"`
	OS          string   `json:"os"`
	Arch        string   `json:"arch"`
	Go          string   `json:"go"`
	Race        bool     `json:"race,omitempty"`
	Clock       string   `json:"clock"`
	ClockReason string   `json:"clockReason"`
	Peers       []string `json:"peers"` // module and version
}

var peerModules = []string{
	"github.com/anacrolix/stm",
	"github.com/cilium/statedb",
	"github.com/emirpasic/gods",
	"github.com/hashicorp/go-memdb",
	"github.com/hashicorp/golang-lru/v2",
	"github.com/puzpuzpuz/xsync/v4",
	"github.com/tidwall/btree",
}

// ThisMachine describes the running process.
func ThisMachine() Machine {
	m := Machine{
		CPU: cpuid.CPU.BrandName, Procs: runtime.GOMAXPROCS(0),
		OS: runtime.GOOS, Arch: runtime.GOARCH, Go: runtime.Version(),
	}
	if m.CPU == "" {
		m.CPU = "unnamed CPU"
	}
	m.Clock, m.ClockReason = harness.Clock()
	if info, ok := debug.ReadBuildInfo(); ok {
		m.Race = slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"})
		for _, dep := range info.Deps {
			if slices.Contains(peerModules, dep.Path) {
				m.Peers = append(m.Peers, strings.TrimPrefix(dep.Path, "github.com/")+" "+dep.Version)
			}
		}
	}
	return m
}

// Formats maps the name of each output format to its writer.
var Formats = map[string]func(*Report, io.Writer) error{
	"table":     (*Report).WriteTable,
	"markdown":  (*Report).WriteMarkdown,
	"csv":       (*Report).WriteCSV,
	"json":      (*Report).WriteJSON,
	"benchstat": (*Report).WriteBenchstat,
}

// WriteJSON writes r in the form that [Read] takes.
func (r *Report) WriteJSON(w io.Writer) error {
	enc := json.NewEncoder(w)
	enc.SetIndent("", "\t")
	return enc.Encode(r)
}

// Read parses what [Report.WriteJSON] wrote.
func Read(data []byte) (*Report, error) {
	var r Report
	if err := json.Unmarshal(data, &r); err != nil {
		return nil, err
	}
	if len(r.Results) == 0 {
		return nil, errors.New("it holds no results")
	}
	for _, res := range r.Results {
		unmeasured := func(s harness.Series) bool {
			return res.Unit == "" && (len(s.Samples) == 0 || slices.ContainsFunc(s.Samples,
				func(x harness.Sample) bool { return x.Ops <= 0 || x.Elapsed <= 0 }))
		}
		if res.Row == "" || len(res.Series) == 0 || slices.ContainsFunc(res.Series, unmeasured) {
			return nil, fmt.Errorf("row %q has missing or empty samples", res.Row)
		}
	}
	return &r, nil
}
