// Tmdsvet reports mistakes in tmds transactions that the compiler accepts.
//
// It runs alone or under go vet:
//
//	tmdsvet ./...
//	tmdsvet -fix ./...
//	go vet -vettool="$(command -v tmdsvet)" ./...
//
// Package [txcheck] lists the checks and says how to silence one.
package main

import (
	"golang.org/x/tools/go/analysis/singlechecker"

	"github.com/go-tmds/stm/tmdsvet/txcheck"
)

func main() { singlechecker.Main(txcheck.Analyzer) }
