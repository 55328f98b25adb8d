@echo off
rem Called by run.cmd and test.cmd: sets PYTHON to one that is new enough.
if not defined PYTHON set PYTHON=python
call :try && exit /b 0
set PYTHON=py
call :try && exit /b 0
echo Python 3.11 or newer is needed. Install it, or set PYTHON to its path. 1>&2
exit /b 1

:try
"%PYTHON%" -c "import sys; sys.exit(sys.version_info < (3, 11))" 2>nul
exit /b %errorlevel%
