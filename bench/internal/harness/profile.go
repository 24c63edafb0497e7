package harness

import (
	"bytes"
	"errors"
	"io"
	"runtime/pprof"
	"sync"

	"github.com/google/pprof/profile"
)

// A CPUProfile joins the profiles of separate runs, so that it shows one
// subject at work and none of the filling, checking and peers in between. The
// zero value is ready to use, and a nil one collects nothing.
type CPUProfile struct {
	current bytes.Buffer

	mu   sync.Mutex // an abandoned run may end during Write
	runs []*profile.Profile
}

func (p *CPUProfile) start() error {
	if p == nil {
		return nil
	}
	return pprof.StartCPUProfile(&p.current)
}

func (p *CPUProfile) stop() error {
	if p == nil {
		return nil
	}
	pprof.StopCPUProfile()
	run, err := profile.Parse(&p.current)
	if err != nil {
		return err
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	p.runs = append(p.runs, run)
	return nil
}

// Write writes the runs as one profile, for go tool pprof.
func (p *CPUProfile) Write(w io.Writer) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	if len(p.runs) == 0 {
		return errors.New("nothing was profiled: only throughput runs in this process are")
	}
	merged, err := profile.Merge(p.runs)
	if err != nil {
		return err
	}
	return merged.Write(w)
}
