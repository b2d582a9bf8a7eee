// Package browsertest drives the pages in Chromium. It is built with the tag "browser", and needs
// chromium and, to fetch axe-core the first time, npm.
package browsertest
