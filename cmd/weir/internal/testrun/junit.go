package testrun

import (
	"encoding/xml"
	"fmt"
	"os"
	"strings"
)

type junitReport struct {
	XMLName xml.Name `xml:"testsuites"`
	junitCounts
	Suites []junitSuite `xml:"testsuite"`
}

type junitCounts struct {
	Tests    int `xml:"tests,attr"`
	Failures int `xml:"failures,attr"`
	Errors   int `xml:"errors,attr"`
}

type junitSuite struct {
	Name string `xml:"name,attr"`
	junitCounts
	Cases []junitCase `xml:"testcase"`
}

type junitCase struct {
	Name    string        `xml:"name,attr"`
	Class   string        `xml:"classname,attr"`
	File    string        `xml:"file,attr"`
	Line    int           `xml:"line,attr,omitempty"`
	Seconds string        `xml:"time,attr"`
	Failure *junitProblem `xml:"failure"`
	Error   *junitProblem `xml:"error"`
}

type junitProblem struct {
	Message string `xml:"message,attr"`
	Text    string `xml:",chardata"`
}

// writeJUnit writes one suite for each file, whose results must be adjacent.
func writeJUnit(path string, results []result) error {
	report := junitReport{junitCounts: countsOf(results)}
	for len(results) > 0 {
		suite := junitSuite{Name: results[0].at.File}
		for _, r := range results {
			if r.at.File != suite.Name {
				break
			}
			suite.Cases = append(suite.Cases, caseOf(r))
		}
		suite.junitCounts, results = countsOf(results[:len(suite.Cases)]), results[len(suite.Cases):]
		report.Suites = append(report.Suites, suite)
	}
	text, err := xml.MarshalIndent(report, "", "  ")
	if err != nil {
		return err
	}
	return os.WriteFile(path, []byte(xml.Header+string(text)+"\n"), 0o644) //nolint:gosec // CI often reads it as another user.
}

func countsOf(results []result) junitCounts {
	return junitCounts{Tests: len(results), Failures: count(results, failed), Errors: count(results, broken)}
}

func caseOf(r result) junitCase {
	c := junitCase{Name: r.name, Class: r.at.File, File: r.at.File, Line: r.at.Line, Seconds: fmt.Sprintf("%.3f", r.took.Seconds())}
	if r.outcome == passed {
		return c
	}
	problem := &junitProblem{Message: r.messages[0], Text: strings.Join(r.messages, "\n")}
	if r.outcome == failed {
		c.Failure = problem
	} else {
		c.Error = problem
	}
	return c
}
