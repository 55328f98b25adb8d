@echo off
rem What scripts/test means in PowerShell.
setlocal
call "%~dp0environment.cmd"
if errorlevel 1 exit /b 1
set "SCRIPTS=%~dp0"
cd /d "%SCRIPTS%.."
"%PYTHON%" "%SCRIPTS%environment.py" pytest --numprocesses auto --maxprocesses 4 --dist loadfile %*
exit /b %errorlevel%
