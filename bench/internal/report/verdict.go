package report

import (
	"fmt"
	"math"
	"slices"

	"github.com/go-tmds/stm/bench/internal/harness"
)

// A verdict sets a measured value beside its target.
type verdict struct {
	RowTarget
	value   float64
	unit    string // set for a cost, which should be at most the target
	missing int    // rows of a mean that were not measured
}

// mark says how the value stands to bound, which is one of its target's two.
func (v verdict) mark(bound float64) string {
	switch {
	case bound == 0 && (v.unit == "" || v.Peer != ""):
		return ""
	case v.missing > 0:
		return "unjudged"
	case v.unit == "" && v.value >= bound, v.unit != "" && v.value <= bound:
		return met
	}
	return missed
}

const (
	met    = "met"
	missed = "MISSED"
)

// verdicts judges each target that was measured.
func (r *Report) verdicts() []verdict {
	var all []verdict
	for i, t := range r.Targets {
		inGroup := func(u RowTarget) bool { return u.Target == t.Target }
		if t.Mean == "" {
			if v, ok := r.judge(t); ok {
				all = append(all, v)
			}
		} else if !slices.ContainsFunc(r.Targets[i+1:], inGroup) { // a mean follows its last row
			if v, ok := r.judgeMean(t.Target); ok {
				all = append(all, v)
			}
		}
	}
	return all
}

func (r *Report) judge(t RowTarget) (verdict, bool) {
	res, ok := r.result(t.Row, t.Goroutines)
	if !ok {
		return verdict{}, false
	}
	ours := res.Series[0]
	if res.Unit != "" && t.Peer == "" {
		return verdict{RowTarget: t, value: ours.Cost, unit: res.Unit}, true
	}
	if t.PeerGoroutines != 0 {
		res, _ = r.result(t.Row, t.PeerGoroutines)
	}
	for _, peer := range res.Series {
		switch {
		case peer.Subject != t.Peer:
		case res.Unit == "":
			return verdict{RowTarget: t, value: ours.Over(peer).Median}, true
		case peer.Cost > 0:
			return verdict{RowTarget: t, value: ours.Cost / peer.Cost, unit: "x"}, true
		}
	}
	return verdict{}, false
}

func (r *Report) judgeMean(t harness.Target) (verdict, bool) {
	mean := verdict{RowTarget: RowTarget{Target: t}}
	logs, n := 0.0, 0
	for _, member := range r.Targets {
		if member.Target != t {
			continue
		}
		if v, ok := r.judge(member); ok {
			logs += math.Log(v.value)
			n++
			mean.unit = v.unit
		} else {
			mean.missing++
		}
	}
	mean.Row = fmt.Sprintf("%s: geometric mean, %d of %d rows", t.Mean, n, n+mean.missing)
	mean.value = math.Exp(logs / float64(n))
	return mean, n > 0
}

func (r *Report) result(row string, goroutines int) (harness.Result, bool) {
	for _, res := range r.Results {
		if res.Row == row && res.Goroutines == goroutines {
			return res, true
		}
	}
	return harness.Result{}, false
}
