@echo off
rem A double click, or a dropped study, opens the dashboard. With other arguments, this is the ssroc command.
setlocal DisableDelayedExpansion
if not exist "%~dp0program\python.exe" goto zipped
if "%~1"=="" goto dashboard
if /i "%~x1"==".ssroc" goto dashboard
if "%~1"=="%~f1" goto dashboard
"%~dp0program\python.exe" -m ssroc %*
exit /b %errorlevel%

:dashboard
title ssroc
rem This clears the complaint that Windows makes in a network folder.
cls
echo Starting ssroc, which will open in your browser. The first time can take a minute.
echo.
echo Keep this window open while you work. To stop ssroc, close it.
echo.
rem A dropped path can be cut short in the arguments, but is whole in the line that started cmd.exe.
setlocal EnableDelayedExpansion
set "SSROC_STARTED_BY=!cmdcmdline!"
setlocal DisableDelayedExpansion
"%~dp0program\python.exe" -m ssroc app %*
if not errorlevel 1 exit /b 0
pause
exit /b 1

:zipped
echo Unzip ssroc first: right-click the zip file, and choose Extract All.
echo Then double-click ssroc in the new folder, and keep it beside the folder "program".
pause
exit /b 1
